"""Recipes."""

from decoders.recipe import Recipe
from decoders.ssvep import scorers
from decoders.ssvep.decoder import ComposedDecoder

RECIPES: list[Recipe] = [
    Recipe(
        name="cca",
        task="ssvep",
        summary="Canonical correlation analysis",
        build=lambda s: ComposedDecoder(s, scorers.cca, 1, 0.15),
    ),
    Recipe(
        name="fbcca",
        task="ssvep",
        summary="Filter-bank CCA",
        build=lambda s: ComposedDecoder(s, scorers.fbcca, 5, 0.3),
    ),
]
