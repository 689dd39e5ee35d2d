"""Typing with and without language help: the real task and `evidence`, on a virtual clock.

    python -m benchmarks.language [free|async] [PEOPLE] [SENTENCES.txt]

Simulated people, from weak to strong, share the sentences between them and correct their errors.
Each starts with a decoder that knows nothing, and each sentence with an empty line.
"""

import string
import sys
import time
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from speller.language.assisted import AssistedEditor
from speller.language.editor import Editor
from speller.settings.layouts import load_layout
from speller.simulation.subject import Subject, own_strength
from speller.simulation.typist import Typist
from tests.support.rig import Rig

SENTENCES = Path(__file__).with_name("sentences.txt")  # never used to choose a setting
CODES, CODE_LENGTH = 4, 12  # random strings of letters and digits, for each person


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


def type_texts(texts, *, seed, editor, mode="free"):
    """One run of person `seed`, with a block for each text."""
    layout, editors = load_layout(), []

    def fresh_editor():
        editors.append(editor(layout))
        return editors[-1]

    rig = Rig(
        {"mode": mode, "blocks": [{"text": text} for text in texts]},
        subject=Subject(seed),
        decoder="evidence",
        gaze=Typist(layout, seed=seed).look,
        editors=fresh_editor,
    ).run()
    typed = [editor.text for editor in editors]
    return Totals(
        characters=sum(map(len, texts)),
        correct=sum(map(right_so_far, texts, typed)),
        selections=len(rig.rows["trials"]),
        seconds=sum(rig.times("block/end")) - sum(rig.times("block/start")),
        flicker=sum(rig.times("flicker/stop")) - sum(rig.times("flicker/start")),
    )


def right_so_far(goal, text):
    return max(n for n in range(len(goal) + 1) if text.startswith(goal[:n]))


def random_codes(seed):
    rng, signs = np.random.default_rng(seed), list(string.ascii_uppercase + string.digits)
    return ["".join(rng.choice(signs, CODE_LENGTH)) for _ in range(CODES)]


def compare(title, texts_by_seed, mode):
    print(f"\n{title}, mode {mode}: without help -> with help (simulated EEG)")
    print("person strength    selections  fewer  flicker each (s)  chars/min   ratio      finished")
    totals = Totals(), Totals()
    for seed in sorted(texts_by_seed, key=own_strength):
        run = partial(type_texts, texts_by_seed[seed], seed=seed, mode=mode)
        plain, helped = run(editor=Editor), run(editor=AssistedEditor)
        show(f"{seed:6} {own_strength(seed):8.2f}", plain, helped)
        totals = totals[0] + plain, totals[1] + helped
    show(f"{'all':>15}", *totals)


def show(who, plain, helped):
    print(
        f"{who} {plain.selections:5} -> {helped.selections:4} "
        f"{1 - helped.selections / plain.selections:6.0%} "
        f"{plain.flicker / plain.selections:7.2f} -> {helped.flicker / helped.selections:4.2f} "
        f"{plain.speed:5.1f} -> {helped.speed:4.1f} {helped.speed / max(plain.speed, 1e-9):6.2f} "
        f"{plain.correct / plain.characters:5.0%} -> {helped.correct / helped.characters:4.0%}",
        flush=True,
    )


def update_cost(sentences):
    """Microseconds for a selection, with the prior and the captions that follow it."""
    layout = load_layout()
    editor, costs = AssistedEditor(layout), []
    for key in layout.spell(" ".join(sentences)):
        began = time.perf_counter()
        editor.select(key, 0.95)
        _ = editor.prior, editor.captions
        costs.append(1e6 * (time.perf_counter() - began))
    return np.percentile(costs, [50, 99])


def main(mode="free", people="10", path=SENTENCES):
    sentences, seeds = Path(path).read_text("utf-8").upper().splitlines(), range(int(people))
    median, worst = update_cost(sentences)
    print(f"One update: median {median:.0f} us, 99th percentile {worst:.0f} us")
    compare(f"{len(sentences)} sentences", {s: sentences[s :: len(seeds)] for s in seeds}, mode)
    compare("Random strings", {seed: random_codes(seed) for seed in seeds}, mode)


if __name__ == "__main__":
    main(*sys.argv[1:])
