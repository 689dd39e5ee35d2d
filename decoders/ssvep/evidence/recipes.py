"""The recipe of the default decoder."""

from decoders.recipe import Recipe
from decoders.ssvep.evidence.decoder import Evidence
from decoders.ssvep.evidence.stored import NAME
from decoders.ssvep.evidence.training import train

RECIPES = [
    Recipe(
        name=NAME,
        task="ssvep",
        summary="Bayesian: needs no calibration, stops when sure and learns as you type",
        build=Evidence,
        train=train,
        uses_priors=True,
    )
]
