"""Turns a choice of parts into a recipe that builds, and perhaps trains, a decoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Array, Codebook, Session, Setup
from decoders.ssvep.classic.decoder import Adapt, ComposedDecoder
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.rules import Rule
from decoders.ssvep.classic.scorers import Scorer
from decoders.ssvep.classic.storage import Stored, model_keys, rate_ratio
from decoders.ssvep.classic.templates import Templates
from decoders.ssvep.classic.training import Training, Validation
from decoders.ssvep.classic.window import Preprocessing, TrialWindow


@dataclass(frozen=True, kw_only=True)
class Parts:
    """A decoder as a choice of parts."""

    name: str
    summary: str
    scorer: Callable[[References], Scorer] | Training
    rule: Rule
    preprocessing: Preprocessing = field(default_factory=Preprocessing)
    opening: Rule | None = None
    adapt: Adapt = Adapt.NEVER
    step: float = 0.04  # seconds between decisions
    reads_phase: bool = False  # whether it can tell keys of one frequency apart
    fallback: "Parts | None" = None  # used instead, if the model did worse than FBCCA when trained
    earlier: "Parts | None" = None  # the recipe's last revision, which its models go on using

    @property
    def revision(self) -> int:
        return 1 if self.earlier is None else self.earlier.revision + 1

    def recipe(self) -> Recipe:
        trained = isinstance(self.scorer, Training)
        return Recipe(
            name=self.name,
            task="ssvep",
            summary=self.summary,
            build=self._build,
            train=self._train if trained else None,
            needs_model=trained,
        )

    def _train(self, setup: Setup, sessions: Sequence[Session]) -> Model:
        assert isinstance(self.scorer, Training)
        keys = self._keys(setup)
        templates, validation = self.scorer.run(
            sessions,
            keys=keys,
            rate=setup.rate,
            channels=setup.channels,
            preprocessing=self.preprocessing,
        )
        stored = Stored(templates=templates, validation=validation, revision=self.revision)
        return stored.to_model(self.name, setup, keys)

    def _build(self, setup: Setup) -> ComposedDecoder:
        keys = self._keys(setup)
        if isinstance(self.scorer, Training):
            assert setup.model is not None
            return self._build_trained(setup, keys, self.scorer, setup.model)
        window = TrialWindow(setup.rate, len(setup.channels), keys.frequencies, self.preprocessing)
        scorer = self.scorer(References(keys.frequencies, window.rate, phases=keys.phases))
        return self._assemble(setup, list(range(len(setup.channels))), window, scorer)

    def _build_trained(
        self, setup: Setup, keys: Codebook, training: Training, model: Model
    ) -> ComposedDecoder:
        stored = Stored.from_model(model, lags=training.lags)
        if self.earlier is not None and stored.revision < self.revision:
            return self.earlier._build(setup)
        if stored.revision > self.revision:
            raise DecoderError(
                f"This {self.name} model is from a later speller. Update, or train it again.",
                about=("training",),
            )
        known, channels = model_keys(model, keys), match(model.channels, setup.channels)
        ratio = rate_ratio(model, setup.rate, lags=training.lags)
        if stored.validation.failed and self.fallback is not None:
            decoder = self.fallback._build(setup)
        else:
            limited = replace(self.preprocessing, bands=len(stored.templates.sums))
            frequencies: Array = np.array(model.frequencies)  # so that the bands are the model's
            window = TrialWindow(setup.rate, len(channels.signal), frequencies, limited)
            templates = stored.templates.select(
                bands=len(window.bank.edges), keys=known, channels=channels.model
            ).resampled(ratio)
            scorer = training.fit(templates, References(keys.frequencies, window.rate))
            decoder = self._assemble(setup, channels.signal, window, scorer, templates)
            decoder.notices += channels.notices
        decoder.notices += self._validation_notices(stored.validation)
        return decoder

    def _assemble(
        self,
        setup: Setup,
        channels: list[int],
        window: TrialWindow,
        scorer: Scorer,
        templates: Templates | None = None,
    ) -> ComposedDecoder:
        decoder = ComposedDecoder(
            setup,
            channels=channels,
            window=window,
            scorer=scorer,
            templates=templates,
            rule=self.rule,
            opening=self.opening,
            adapt=self.adapt,
            step=self.step,
        )
        frequencies = self._keys(setup).frequencies
        if not self.reads_phase and len(set(frequencies)) < len(frequencies):
            decoder.notices.append(
                f"Some keys share a frequency and differ only in phase, and {self.name} cannot "
                "tell those apart. Train a model for evidence, etrca or tdca."
            )
        reach = scorer.reach / window.rate
        if setup.window is not None and setup.window > reach + self.step:
            decoder.notices.append(
                f"The model's trials hold {reach:.2f} s of response, so no more of the window is "
                "used. Shorten the window, or train on longer trials."
            )
        return decoder

    def _validation_notices(self, validation: Validation) -> list[str]:
        """What the user should know of how the model did on trials held out of its training."""
        if self.fallback is not None and not validation.trials:
            return [
                f"The {self.name} model had too few trials of each key to be checked against "
                "fbcca, which may do better. Train it on one more block."
            ]
        if not validation.failed:
            return []
        outcome = "may serve you better" if self.fallback is None else "is used instead"
        return [
            f"On held-out training trials {self.name} was right in {validation.trained} of "
            f"{validation.trials} and fbcca in {validation.fbcca}, so fbcca {outcome}. "
            "The trials may be too few, from different people, or badly timed (speller calibrate)."
        ]

    def _keys(self, setup: Setup) -> Codebook:
        if setup.keys is None:
            raise DecoderError(f"{self.name} needs a keyboard.", about=("layout",))
        return setup.keys
