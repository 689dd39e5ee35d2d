"""The image decoders, as short lists of shared parts. The teams are those of Wu and Wu 2022."""

from functools import partial
from typing import Any

from decoders.recipe import Recipe
from decoders.rsvp.decoder import StreamDecoder
from decoders.rsvp.epochs import Epoching
from decoders.rsvp.method import Method
from decoders.rsvp.probability import MixtureCalibrator
from decoders.rsvp.training import train

_SLOW_WAVES = Epoching(band=(0.5, 14), rate=32, seconds=0.8)
_NO_BAND_PASS = Epoching(band=(0.1, 60), rate=128, seconds=0.75)  # only against drift and aliasing
_ONE_TO_FORTY = Epoching(band=(1, 40), order=3, rate=128, seconds=0.75)


def _recipe(name: str, summary: str, epoching: Epoching, classifier: str, **options: Any) -> Recipe:
    method = Method(name=name, epoching=epoching, classifier=classifier, **options)
    return Recipe(
        name=name,
        task="rsvp",
        summary=summary,
        build=partial(StreamDecoder, method),
        train=partial(train, method),
        needs_model=True,
        needs_torch=classifier.startswith("deep:"),
    )


RECIPES = [
    _recipe(
        "erp",
        "Aligned matched filter that teaches itself the new subject's response",
        _SLOW_WAVES,
        "adaptive:AdaptiveFilter",
        aligns=True,
        calibrator=MixtureCalibrator,
    ),
    _recipe(
        "hdca",
        "Baseline: a spatial filter every 100 ms, then logistic regression",
        Epoching(band=(0.5, 20), rate=50, seconds=0.8),
        "baselines:Hdca",
    ),
    _recipe(
        "swfp",
        "Baseline: spatial weights at every sample, PCA, Fisher discriminant",
        _SLOW_WAVES,
        "baselines:Swfp",
    ),
    _recipe(
        "rsvp-h",
        "Team H: no band-pass, alignment, xDAWN at 4 lengths, tangent space, logistic regression",
        _NO_BAND_PASS,
        "riemann:XdawnEnsemble",
        aligns=True,
        former_epochings=(Epoching(band=(1, 14), rate=50, seconds=0.74),),
    ),
    _recipe(
        "rsvp-p",
        "Team P: five notches, 1-90 Hz, EEGNet with three LSTMs",
        Epoching(band=(1, 90), order=8, notches=(50, 20, 10, 30, 40), rate=256, seconds=0.75),
        "deep:Recurrent",
    ),
    _recipe(
        "rsvp-b",
        "Team B: standardised epochs with no band-pass, EEGNet",
        _NO_BAND_PASS,
        "deep:Standardised",
    ),
    _recipe("rsvp-x", "Team X: 1-40 Hz, DeepConvNet and two EEGNets", _ONE_TO_FORTY, "deep:Trio"),
    _recipe("rsvp-m", "Team M: 1-40 Hz, EEGNet", _ONE_TO_FORTY, "deep:Single"),
]
