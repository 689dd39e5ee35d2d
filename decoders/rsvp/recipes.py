"""Recipes."""

from decoders.recipe import Recipe

RECIPES: list[Recipe] = []
