"""The self-paced decoders: `evidence`, and the five finalists of WRC2022.

The finalists' thresholds come from `python -m tests.benchmarks.selfpaced_thresholds`.
"""

from decoders.recipe import Recipe
from decoders.ssvep.evidence.stored import NAME
from decoders.ssvep.evidence.training import train
from decoders.ssvep.selfpaced import judges
from decoders.ssvep.selfpaced.contest import Finalist
from decoders.ssvep.selfpaced.evidence import SelfPacedEvidence

FINALISTS = {
    "h": ("sliced windows and a risk score", Finalist(judges.Slices, 0.45, 1.04)),
    "x": ("the largest coefficient", Finalist(judges.Largest, 0.45, 1.1)),
    "u": (
        "a prototype spatial filter and kurtosis",
        Finalist(judges.PrototypeKurtosis, 1.12, 1.48),
    ),
    "d": ("CCA with FBCCA, and a risk score", Finalist(judges.Agreement, 0.12, 0.29)),
    "n": ("a fuzzy vote", Finalist(judges.FuzzyVote, 0.63, 0.88)),
}

RECIPES = [
    Recipe(
        name=NAME,
        task="async",
        summary="Bayesian: weighs each key against rest, and learns both as you type",
        build=SelfPacedEvidence,
        train=train,
        uses_priors=True,
    ),
    *(
        Recipe(
            name=f"wrc22-{team}",
            task="async",
            summary=f"WRC2022 Algo-{team.upper()}: {idea}",
            build=finalist,
        )
        for team, (idea, finalist) in FINALISTS.items()
    ),
]
