"""The classic onset-locked decoders, and the five finalists of WRC2021, as choices of parts.

docs/decoders.md says what is reconstructed. Thresholds were swept in steps of 17 %, and lie up to
two steps above the best. m-ecca's is ecca's, raised for its fifth term; those of wrc21-h and the
pairing in wrc21-b were set by judgement and then checked.
"""

from functools import partial

from decoders.ssvep.classic import scorers, trained
from decoders.ssvep.classic.composition import Parts
from decoders.ssvep.classic.decoder import Adapt
from decoders.ssvep.classic.online import Oacca
from decoders.ssvep.classic.rules import Both, Threshold, Vote
from decoders.ssvep.classic.scorers import Untrained
from decoders.ssvep.classic.stopping import margin, peakedness, relative_margin, risk
from decoders.ssvep.classic.trained import Committee
from decoders.ssvep.classic.training import Training
from decoders.ssvep.classic.window import Preprocessing

_PACKET = 0.12  # seconds: the contest's step, and ours for scorers that take several milliseconds
_CONTEST = 0.9  # seconds: the shortest window on which a constant threshold can be trusted
_EARLY = 0.3  # seconds: the shortest window for templates of the user's own

_FBCCA = Parts(
    name="fbcca",
    summary="Filter-bank CCA",
    scorer=partial(Untrained, scorers.fbcca),
    rule=Threshold(margin, 0.33, power=1),
)

_UNTRAINED = [
    Parts(
        name="cca",
        summary="Canonical correlation analysis",
        preprocessing=Preprocessing(bands=1),
        scorer=partial(Untrained, scorers.cca),
        rule=Threshold(margin, 0.17, power=1),
    ),
    _FBCCA,
    Parts(
        name="fbcca-k",
        summary="Filter-bank CCA, its bands weighted by kurtosis",
        scorer=partial(Untrained, scorers.fbcca_k),
        rule=Threshold(margin, 0.19, power=1),
    ),
    Parts(
        name="mec",
        summary="Minimum energy combination",
        preprocessing=Preprocessing(bands=1),
        scorer=partial(Untrained, scorers.mec),
        rule=Threshold(relative_margin, 0.6, power=1),
    ),
    Parts(
        name="msi",
        summary="Multivariate synchronisation index",
        preprocessing=Preprocessing(bands=1),
        scorer=partial(Untrained, scorers.msi),
        rule=Threshold(relative_margin, 0.45, power=1),
    ),
    Parts(
        name="oacca",
        summary="Online adaptive CCA: learns spatial filters as you type",
        scorer=Oacca,
        rule=Threshold(margin, 0.65, power=1),
        adapt=Adapt.ALWAYS,
    ),
]

# Templates gain nothing from more than three bands, and cost in proportion to their number.
_calibrated = partial(
    Parts, preprocessing=Preprocessing(bands=3), reads_phase=True, fallback=_FBCCA
)

_CALIBRATED = [
    _calibrated(
        name="ecca",
        summary="Extended CCA: sines and your own templates",
        scorer=Training(fit=trained.Ecca, fewest=1),
        rule=Threshold(margin, 0.55, power=0.5, shortest=_EARLY),
        step=_PACKET,
    ),
    _calibrated(
        name="m-ecca",
        summary="Extended CCA with a fifth correlation",
        scorer=Training(fit=partial(trained.Ecca, modified=True), fewest=1),
        rule=Threshold(margin, 0.7, power=0.5, shortest=_EARLY),
        step=_PACKET,
    ),
    _calibrated(
        name="trca",
        summary="Task-related component analysis",
        scorer=Training(fit=trained.Trca),
        rule=Threshold(margin, 0.26, power=1, shortest=_EARLY),
    ),
    _calibrated(
        name="etrca",
        summary="Ensemble task-related component analysis",
        scorer=Training(fit=trained.EnsembleTrca),
        rule=Threshold(margin, 0.18, power=1, shortest=_EARLY),
    ),
    _calibrated(
        name="tdca",
        summary="Task-discriminant component analysis",
        scorer=Training(fit=trained.Tdca, lags=trained.TDCA_LAGS),
        rule=Threshold(margin, 0.18, power=1, shortest=_EARLY),
    ),
]

_finalist = partial(Parts, step=_PACKET)

_ENSEMBLE_ALGO_L = _finalist(
    name="wrc21-l",
    summary="Algo-L as the first release had it: ensemble TRCA in a filter bank",
    scorer=Training(fit=trained.EnsembleTrca),
    rule=Threshold(relative_margin, 0.48, shortest=_CONTEST),
    reads_phase=True,
)

_WRC2021 = [
    _finalist(
        name="wrc21-h",
        summary="WRC2021 Algo-H: CCA, FBCCA, eCCA and eTRCA vote, and learn from their votes",
        preprocessing=Preprocessing(bands=3, denoise=True),
        scorer=Training(fit=Committee, fewest=1, validated=False),
        opening=Vote(
            voters=(Committee.CCA, Committee.FBCCA),
            quorum=2,
            required=Committee.FBCCA,
            tiebreak=Committee.FBCCA,
            shortest=2.0,
            longest=2.0,
        ),
        rule=Vote(
            voters=(Committee.CCA, Committee.FBCCA, Committee.ECCA, Committee.ETRCA),
            quorum=3,
            required=Committee.ETRCA,  # the other three all rest on CCA, and share its errors
            tiebreak=Committee.ECCA,
            alone=Threshold(risk, 0.6),
            shortest=_CONTEST,
            longest=1.8,
        ),
        adapt=Adapt.WHEN_SURE,
    ),
    _finalist(
        name="wrc21-m",
        summary="WRC2021 Algo-M: other people's TRCA filters, sine templates, risk score",
        scorer=Training(fit=trained.SineTrca),
        rule=Threshold(risk, 0.19, shortest=_CONTEST),
    ),
    _finalist(
        name="wrc21-c",
        summary="WRC2021 Algo-C: FBCCA with kurtosis weights, risk score",
        scorer=partial(Untrained, scorers.fbcca_k),
        rule=Threshold(risk, 0.11, shortest=_CONTEST),
    ),
    _finalist(
        name="wrc21-l",
        summary="WRC2021 Algo-L: other people's TRCA filters and templates, margin",
        preprocessing=Preprocessing(bands=1),
        scorer=Training(fit=trained.Trca),
        rule=Threshold(relative_margin, 0.48, shortest=_CONTEST),
        reads_phase=True,
        earlier=_ENSEMBLE_ALGO_L,
    ),
    _finalist(
        name="wrc21-b",
        summary="WRC2021 Algo-B: FBCCA, kurtosis and margin",
        scorer=partial(Untrained, scorers.fbcca),
        rule=Both(Threshold(peakedness, 0.95), Threshold(relative_margin, 0.18), shortest=_CONTEST),
    ),
]

RECIPES = [parts.recipe() for parts in (*_UNTRAINED, *_CALIBRATED, *_WRC2021)]
