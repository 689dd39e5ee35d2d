"""The public Python interface. These names keep working in later releases; all else is internal.

See docs/python.md.
"""

from decoders.base import AsyncDecoder, Decision, ImageDecoder, ImageScore, Trial, TrialDecoder
from decoders.errors import DecoderError
from decoders.metrics import itr
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.registry import find as find_recipe
from decoders.setup import LATENCY, Example, Session, Setup
from speller.errors import UserError
from speller.evaluation.estimators import ErpClassifier, SsvepClassifier
from speller.evaluation.evaluate import evaluate
from speller.evaluation.training import train
from speller.settings.layouts import load_layout
from speller.simulation.offline import contest_recording, ssvep_recording
from speller.simulation.subject import Subject
from stimuli.errors import StimulusError

__all__ = [
    "LATENCY",
    "AsyncDecoder",
    "Decision",
    "DecoderError",
    "ErpClassifier",
    "Example",
    "ImageDecoder",
    "ImageScore",
    "Model",
    "Recipe",
    "Session",
    "Setup",
    "SsvepClassifier",
    "StimulusError",
    "Subject",
    "Trial",
    "TrialDecoder",
    "UserError",
    "contest_recording",
    "evaluate",
    "find_recipe",
    "itr",
    "load_layout",
    "ssvep_recording",
    "train",
]
