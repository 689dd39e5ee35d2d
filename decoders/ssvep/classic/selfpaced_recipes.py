"""The self-paced decoders of the five finalists of WRC2022.

The finalists' thresholds come from `python -m benchmarks.selfpaced_thresholds`.
"""

from decoders.recipe import Recipe
from decoders.ssvep.classic import detectors
from decoders.ssvep.classic.selfpaced import Finalist

FINALISTS = {
    "h": ("sliced windows and a risk score", Finalist(detectors.Slices, 0.45, 1.22)),
    "x": ("the largest coefficient", Finalist(detectors.Largest, 0.45, 1.18)),
    "u": (
        "a prototype spatial filter and kurtosis",
        Finalist(detectors.PrototypeKurtosis, 1.12, 1.85),
    ),
    "d": ("CCA with FBCCA, and a risk score", Finalist(detectors.Agreement, 0.1, 0.37)),
    "n": ("a fuzzy vote", Finalist(detectors.FuzzyVote, 0.63, 0.94)),
}

RECIPES = [
    Recipe(
        name=f"wrc22-{team}",
        task="async",
        summary=f"WRC2022 Algo-{team.upper()}: {idea}",
        build=finalist,
    )
    for team, (idea, finalist) in FINALISTS.items()
]
