"""Selections a character on the talking layout for each predictor, if nothing ever goes wrong.

    python -m benchmarks.language_models [MODEL...]

There is no EEG. The sentences are those on which the default model and its priming were chosen.
"""

import sys
from pathlib import Path
from string import ascii_uppercase

from benchmarks.language import AwaitedModel
from speller.language.assisted import AssistedEditor, vocabulary_for
from speller.language.context import DEFAULT_MODEL, ContextPredictor
from tests.support.talk import TALK

SENTENCES = Path(__file__).with_name("sentences-tuning.txt")
CONFIDENCE = 0.97


def best_key(editor, goal):
    """The offer that is the goal's word, or else the next character."""
    text = editor.text
    for key, word in editor.captions.items():
        taken = text.rstrip(ascii_uppercase) + word
        if goal.startswith(taken) and not goal[len(taken) : len(taken) + 1].isalpha():
            return key
    return TALK.find(goal[len(text) - (not goal.startswith(text))])  # a dot replaces the space


def selections_a_character(model):
    goals = SENTENCES.read_text("utf-8").upper().replace(",", "").splitlines()
    selections = 0
    for goal in goals:
        editor = AssistedEditor(TALK, context=model)
        while editor.text.strip() != goal:
            editor.select(best_key(editor, goal), CONFIDENCE)
            selections += 1
    return selections / sum(map(len, goals))


def main():
    print(f"words: {selections_a_character(None):.3f}")
    vocabulary = vocabulary_for(TALK, "en", None)
    for name in sys.argv[1:] or (DEFAULT_MODEL, "distilbert/distilgpt2"):
        with ContextPredictor(name, vocabulary, english=True, notify=print) as model:
            model.wait(600)
            print(f"{name}: {selections_a_character(AwaitedModel(model)):.3f}")


if __name__ == "__main__":
    main()
