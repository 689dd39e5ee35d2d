"""Where a simulated person looks, judging by the screen alone."""

import math

import numpy as np

from speller.language.editor import BACKSPACE
from stimuli.layout import PUNCTUATION, Layout, joined
from stimuli.scenes import Keyboard, Scene

# These times are assumptions, not measurements. Ranges are in seconds, each drawn evenly.
_REACTION = (0.18, 0.3)  # the eyes stay where they were
_TRAVEL = (0.1, 0.25)  # to a key that is marked, or the only one
_GLANCE_AWAY = (0.6, 0.9)  # between two looks at one key while the flicker goes on
_REST = (1.0, 4.0)
_LAPSE = (0.5, 1.5)
_READING = 0.15  # for each word on offer, up to the one that is wanted; the eyes rest on its key
_SEARCH, _SEARCH_SPREAD = 0.25, 0.4  # for any other key: the median, and the spread of its log
_PEOPLE_SPREAD = 0.15  # of the log of a factor on reading and searching
_LAPSE_SHARE = 0.03  # of searches, which take a lapse longer
_OVERLOOKED = 0.1  # the share of wanted words on offer that are not seen
_LONGEST_GLANCE = 2.0  # while the screen still shows the key as held
_REST_SHARE = 0.25  # of the ends of words, in self-paced typing
_PATIENCE = 10.0  # a look this long at a key that is not taken is begun again


class Typist:
    """Copies the scene's goal, or if `cued` looks at the cue and at nothing else.

    Mistakes are put right with backspace, and words on offer are read and mostly taken. The eyes
    take their time whatever the flicker does, so a short gap spoils the start of a trial. While
    the keys flicker without pause, the typist looks away between two looks at one key, and
    sometimes rests. `slowness` scales reading and searching; by default the seed draws it.
    """

    def __init__(
        self, layout: Layout, *, seed: int, cued: bool = False, slowness: float | None = None
    ) -> None:
        self._layout, self._cued = layout, cued
        self._rng = np.random.default_rng(seed)
        self._slowness = slowness or np.random.default_rng([seed, 1]).lognormal(0, _PEOPLE_SPREAD)
        self._seen: object = None  # what decides which key is wanted
        self._offers = 0  # how many were showing
        self._text = ""
        self._completed: set[str] = set()  # texts whose last space came with a completion
        self._path: list[tuple[float, int | None]] = []  # until when each key on the way is seen
        self._new: int | None = None
        self._leaves = self._arrives = self._still_at = -math.inf

    def look(self, scene: Scene, time: float) -> int | None:
        """The key looked at in this frame; None for no key."""
        if not isinstance(scene, Keyboard):
            self._seen, self._new, self._path = None, None, []
            return None
        if not scene.flicker:
            self._still_at = time
        sheet = scene.page and tuple(scene.captions.values())
        if (seen := (scene.cue, scene.text, scene.goal, scene.wake, sheet)) != self._seen:
            self._seen = seen
            self._notice(scene.text)
            self._move(scene, time)
        elif self._offers <= 1 < len(scene.captions):  # the offers came late
            self._move(scene, time, leaves=max(time, self._leaves))
        elif time - max(self._arrives, self._still_at) > _PATIENCE and scene.cue is None:
            self._move(scene, time)
        self._offers = len(scene.captions)
        if self._awaits_release(scene, time):
            self._arrives = max(self._arrives, time + _REACTION[0])
        key = self._gaze(time)
        return key if scene.wake in (None, key) else None

    def _awaits_release(self, scene: Keyboard, time: float) -> bool:
        """Whether the eyes are away from a key that they want again, and it still shows as held."""
        return (
            scene.belief is not None
            and self._new is not None
            and self._leaves <= time < min(self._arrives, self._leaves + _LONGEST_GLANCE)
            and scene.belief[self._new] >= 1
        )

    def _gaze(self, time: float) -> int | None:
        if time >= self._arrives:
            return self._new
        return next((key for until, key in self._path if time < until), None)

    def _notice(self, text: str) -> None:
        """Remember how a final space came to be there."""
        if text.endswith(" ") and not self._text.startswith(text):
            if len(text) > len(self._text) + 1:
                self._completed.add(text)
            else:
                self._completed.discard(text)
        self._text = text

    def _move(self, scene: Keyboard, time: float, *, leaves: float | None = None) -> None:
        """Plan the eyes' way to the key that is wanted now."""
        rng, old = self._rng, self._gaze(time)
        read: list[int] = []
        if self._cued or scene.cue is not None or not scene.goal:
            self._new, away = scene.cue, rng.uniform(*_TRAVEL)
        elif scene.wake is not None:
            self._new, away = scene.wake, rng.uniform(*_TRAVEL)
        else:
            self._new, read = self._choose(scene)
            away = 0.0 if read and self._new == read[-1] else self._search()
        if scene.flicker and scene.cue is None:
            if self._new == old:
                away = max(away, rng.uniform(*_GLANCE_AWAY))
            if scene.text.endswith(" ") and rng.random() < _REST_SHARE:
                away += rng.uniform(*_REST)
        self._leaves = time + rng.uniform(*_REACTION) if leaves is None else leaves
        each = _READING * self._slowness
        self._path = [(self._leaves + each * n, key) for n, key in enumerate([old, *read])]
        self._arrives = self._path[-1][0] + away

    def _search(self) -> float:
        rng = self._rng
        lapse = rng.uniform(*_LAPSE) if rng.random() < _LAPSE_SHARE else 0.0
        return self._slowness * _SEARCH * rng.lognormal(0, _SEARCH_SPREAD) + lapse

    def _choose(self, scene: Keyboard) -> tuple[int | None, list[int]]:
        """The key that is wanted, and the offers that are read on the way to it."""
        layout, text, goal = self._layout, scene.text, scene.goal
        done = _progress(goal, text, completed=text in self._completed)
        backspace = layout.find(BACKSPACE)
        if done is None and backspace is not None:
            return backspace, []
        at = len(text) if done is None else done
        if layout.find(" ") is None and goal[at : at + 1] == " ":
            at += 1  # it comes by itself between words
        key = layout.first_key(goal, at)
        if scene.page:
            return self._on_page(scene, goal[at : at + 1], key), []
        offers = list(scene.captions)
        stem = text.rstrip("".join(filter(str.isalnum, text)))
        for count, (offer, word) in enumerate(scene.captions.items(), 1):
            taken = joined(stem, word, apart=stem == text) + " "
            if _progress(goal, taken, completed=True) and self._rng.random() >= _OVERLOOKED:
                return offer, offers[:count]
        if key is None and at < len(goal):
            key = next(iter(layout.with_action("signs")), None)
        # If this is a digit that shows a word, the word is typed, undone, and gone from the key.
        return key, offers if goal[at : at + 1].isalpha() else []

    def _on_page(self, scene: Keyboard, sign: str, key: int | None) -> int:
        """The key that shows the sign, or else the one that turns the page."""
        if key is not None and key not in scene.captions:
            return key
        showing = [index for index, entry in scene.captions.items() if sign and entry == sign]
        turning = [i for i, other in enumerate(self._layout.keys) if other.action == scene.page]
        return (showing or turning)[0]


def _progress(goal: str, text: str, *, completed: bool) -> int | None:
    """How many characters of `goal` are typed; None if `text` must be put right first.

    If `completed`, the text ends in a completion's space, which punctuation would replace.
    """
    if completed:
        word = len(text) - 1
        if goal.startswith(text[:word]) and (len(goal) == word or goal[word] in PUNCTUATION):
            return word
        if goal[len(text) : len(text) + 1] in PUNCTUATION:
            return None
    return len(text) if goal.startswith(text) else None
