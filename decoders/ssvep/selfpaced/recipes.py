"""The self-paced decoders."""

from decoders.recipe import Recipe
from decoders.ssvep.selfpaced.evidence import SelfPacedEvidence

RECIPES = [
    Recipe(
        name="evidence",
        task="async",
        summary="Weighs each key against rest, and learns your background and response as you type",
        build=SelfPacedEvidence,
        uses_priors=True,
    ),
]
