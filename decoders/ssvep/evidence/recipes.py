"""The recipe of the default decoder."""

from decoders.recipe import Recipe
from decoders.ssvep.evidence.decoder import Evidence

RECIPES = [
    Recipe(
        name="evidence",
        task="ssvep",
        summary="Bayesian: needs no calibration, stops when sure and learns as you type",
        build=Evidence,
    )
]
