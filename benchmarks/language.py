"""Typing with and without language help: the real task and `evidence`, on a virtual clock.

    python -m benchmarks.language [--layout talk] [--mode free] [--predictor context] [--people 10]
        [--parts sentences,plain,names,codes] [--sentences FILE]

Simulated people, from weak to strong, share the sentences between them and correct their errors.
Each starts with a decoder that knows nothing, and each text with an empty line. The language model
is the real one, and the virtual clock stands still while it works.
"""

import argparse
import string
import time
from contextlib import ExitStack
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from speller.language.assisted import AssistedEditor, vocabulary_for
from speller.language.context import DEFAULT_MODEL, ContextPredictor
from speller.language.editor import Editor
from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject, own_strength
from speller.simulation.typist import Typist
from tests.support.rig import Rig
from tests.support.talk import silent_aids

# Both are model-written, and never used to choose a setting. sentences-tuning.txt is for that.
SENTENCES = Path(__file__).with_name("sentences.txt")
NAMES = [
    *("OKSANA HRYTSENKO", "TADHG OBRIAIN", "NGOZI ADEYEMI", "JAAKKO LEHTINEN", "XIMENA QUISPE"),
    *("SIDDHARTH IYER", "WOJCIECH ZIELAK", "AOIFE DUNLEAVY", "YUSUF KARAKAYA", "MEIKO TSUJIMURA"),
    *("DAVID THOMPSON", "MARY ANDERSON", "FATIMA BENALI", "LARS ECKHARDT", "THANDIWE MBEKI"),
    *("GIULIA ROSSETTI", "HENRY WALKER", "BRONWEN PRYCE", "ZOLTAN FEKETE", "SUSAN MITCHELL"),
]
CODES, CODE_LENGTH = 2, 12  # random strings for each person: of letters, then with digits too


@dataclass(frozen=True)
class Totals:
    characters: int = 0  # to be typed
    correct: int = 0  # at the start of the line, when its block ended
    selections: int = 0  # every trial, also those that typed nothing
    seconds: float = 0.0
    flicker: float = 0.0  # seconds of it

    def __add__(self, other):
        return Totals(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def speed(self):
        return 60 * self.correct / self.seconds

    def __str__(self):
        gap = (self.seconds - self.flicker) / self.selections
        return (
            f"{self.selections / self.characters:10.3f} {self.flicker / self.selections:8.2f} "
            f"{gap:6.2f} {self.speed:10.1f} {self.correct / self.characters:9.0%}"
        )


class AwaitedModel:
    """The model's process, waited for. `seconds` holds how long each answer took."""

    ready = True

    def __init__(self, context):
        self._context, self.seconds = context, []

    def forecast(self, text):
        began = time.perf_counter()
        if self._context.forecast(text) is None:
            self._context.wait()
            self.seconds.append(time.perf_counter() - began)
        return self._context.forecast(text)

    def missed(self):
        raise SystemExit("The language model gave no answer.")


def type_texts(texts, *, seed, editor, layout, mode="free", slowness=None):
    """One run of person `seed`, with a block for each text."""
    editors, aids = [], silent_aids(layout)

    def fresh_editor():
        editors.append(editor(layout, aids=aids))
        return editors[-1]

    rig = Rig(
        {"mode": mode, "blocks": [{"text": text} for text in texts]},
        subject=Subject(seed),
        decoder="evidence",
        layout=layout,
        gaze=Typist(layout, seed=seed, slowness=slowness).look,
        editors=fresh_editor,
    ).run()
    return Totals(
        characters=sum(map(len, texts)),
        correct=sum(map(right_so_far, texts, [editor.text for editor in editors])),
        selections=len(rig.rows["trials"]),
        seconds=sum(rig.times("block/end")) - sum(rig.times("block/start")),
        flicker=sum(rig.times("flicker/stop")) - sum(rig.times("flicker/start")),
    )


def right_so_far(goal, text):
    return max(n for n in range(len(goal) + 1) if text.startswith(goal[:n]))


def random_codes(seed):
    rng = np.random.default_rng(seed)
    kinds = (string.ascii_uppercase, string.ascii_uppercase + string.digits)
    return ["".join(rng.choice(list(kinds[n % 2]), CODE_LENGTH)) for n in range(CODES)]


def measure(title, texts_by_seed, **run):
    print(f"\n{title} (simulated EEG)")
    print("person strength  sel./char  flicker    gap  chars/min  finished")
    total = Totals()
    for seed in sorted(texts_by_seed, key=own_strength):
        own = type_texts(texts_by_seed[seed], seed=seed, **run)
        print(f"{seed:6} {own_strength(seed):8.2f} {own}", flush=True)
        total += own
    print(f"{'all':>15} {total}")
    return total


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--layout", default="talk", type=load_layout)
    parser.add_argument("--mode", default="free", choices=("free", "async"))
    parser.add_argument("--predictor", default="context", choices=("context", "words"))
    parser.add_argument("--language-model", default=DEFAULT_MODEL)
    parser.add_argument("--people", default=10, type=int)
    parser.add_argument("--first-seed", default=0, type=int)
    parser.add_argument("--parts", default="sentences,plain,names,codes")
    parser.add_argument("--sentences", default=SENTENCES, type=Path)
    given = parser.parse_args()
    parts, layout = given.parts.split(","), given.layout

    def shared(texts):
        return {given.first_seed + n: texts[n :: given.people] for n in range(given.people)}

    sentences = shared(given.sentences.read_text("utf-8").upper().splitlines())
    with ExitStack() as stack, threadpool_limits(1):
        model = None
        if given.predictor == "context":
            vocabulary = vocabulary_for(layout, "en", None)
            context = ContextPredictor(given.language_model, vocabulary, english=True, notify=print)
            stack.enter_context(context).wait(600)
            model = AwaitedModel(context)
        run = partial(measure, layout=layout, mode=given.mode)
        helped = partial(run, editor=partial(AssistedEditor, context=model))
        if "sentences" in parts:
            helped("Sentences, with help", sentences)
        if "plain" in parts:
            run("Sentences, with no help", sentences, editor=Editor)
        others = {"names": shared(NAMES), "codes": {seed: random_codes(seed) for seed in sentences}}
        for kind in filter(parts.__contains__, others):
            fast = helped(f"{kind.title()}, with help", others[kind])
            plain = run(f"{kind.title()}, with no help", others[kind], editor=Editor)
            print(f"Speed with help, over that with none: {fast.speed / plain.speed:.2f}")
        if model:
            print(f"\nThe model's answer took {1000 * np.median(model.seconds):.0f} ms (median).")


if __name__ == "__main__":
    main()
