"""The recipes of the default decoder: for trials, and self-paced."""

from decoders.recipe import Recipe
from decoders.ssvep.evidence.decoder import Evidence
from decoders.ssvep.evidence.selfpaced.decoder import SelfPacedEvidence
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
    ),
    Recipe(
        name=NAME,
        task="async",
        summary="Bayesian: weighs each key against rest, and learns both as you type",
        build=SelfPacedEvidence,
        train=train,
        uses_priors=True,
    ),
]
