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
    "h": ("sliced windows and a risk score", Finalist(judges.Slices, 0.3, 0.4)),
    "x": ("the largest coefficient", Finalist(judges.Largest, 0.4, 0.4)),
    "u": ("a prototype spatial filter and kurtosis", Finalist(judges.PrototypeKurtosis, 0.2, 0.3)),
    "d": ("CCA with FBCCA, and a risk score", Finalist(judges.Agreement, 0.1, 0.1)),
    "n": ("a fuzzy vote", Finalist(judges.FuzzyVote, 0.8, 0.9)),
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
