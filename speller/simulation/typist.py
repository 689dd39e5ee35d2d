"""Where a simulated person looks, judging by the screen alone."""

import math

import numpy as np

from speller.language.editor import BACKSPACE, PUNCTUATION
from stimuli.layout import Layout
from stimuli.scenes import Keyboard, Scene

# Ranges in seconds, each drawn evenly.
_REACTION = (0.18, 0.3)  # the eyes stay where they were
_SEARCH = (0.1, 0.25)  # and then travel to the next key
_GLANCE_AWAY = (0.6, 0.9)  # between two looks at one key while the flicker goes on
_REST = (1.0, 4.0)
_READING = 0.08  # for each word on offer
_LONGEST_GLANCE = 2.0  # while the screen still shows the key as held
_REST_SHARE = 0.25  # of the ends of words, in self-paced typing
_PATIENCE = 10.0  # a look this long at a key that is not taken is begun again


class Typist:
    """Copies the scene's goal, or if `cued` looks at the cue and at nothing else.

    Mistakes are put right with backspace, and words on offer are taken. While the keys flicker
    without pause, the typist looks away between two looks at one key, and sometimes rests.
    """

    def __init__(self, layout: Layout, *, seed: int, cued: bool = False) -> None:
        self._layout, self._cued = layout, cued
        self._rng = np.random.default_rng(seed)
        self._seen: tuple[int | None, str, str] | None = None  # cue, text and goal
        self._text = ""
        self._completed: set[str] = set()  # texts whose last space came with a completion
        self._old: int | None = None
        self._new: int | None = None
        self._leaves = self._arrives = self._still_at = -math.inf

    def look(self, scene: Scene, time: float) -> int | None:
        """The key looked at in this frame; None for no key."""
        if not isinstance(scene, Keyboard):
            self._seen = self._old = self._new = None
            return None
        if not scene.flicker:
            self._still_at = time
        if (seen := (scene.cue, scene.text, scene.goal)) != self._seen:
            self._seen = seen
            self._notice(scene.text)
            self._move(scene, time)
        elif time - max(self._arrives, self._still_at) > _PATIENCE and scene.cue is None:
            self._move(scene, time)
        if self._awaits_release(scene, time):
            self._arrives = max(self._arrives, time + _REACTION[0])
        return self._gaze(time)

    def _awaits_release(self, scene: Keyboard, time: float) -> bool:
        """Whether the eyes are away from a key that they want again, and it still shows as held."""
        return (
            scene.belief is not None
            and self._new is not None
            and self._leaves <= time < min(self._arrives, self._leaves + _LONGEST_GLANCE)
            and scene.belief[self._new] >= 1
        )

    def _gaze(self, time: float) -> int | None:
        return self._old if time < self._leaves else self._new if time >= self._arrives else None

    def _notice(self, text: str) -> None:
        """Remember how a final space came to be there."""
        if text.endswith(" ") and not self._text.startswith(text):
            if len(text) > len(self._text) + 1:
                self._completed.add(text)
            else:
                self._completed.discard(text)
        self._text = text

    def _move(self, scene: Keyboard, time: float) -> None:
        draw = self._rng.uniform
        self._old, self._new = self._gaze(time), self._wanted(scene)
        away = draw(*_SEARCH) + _READING * len(scene.captions)
        if scene.flicker and scene.cue is None:
            if self._new == self._old:
                away = max(away, draw(*_GLANCE_AWAY))
            if scene.text.endswith(" ") and self._rng.random() < _REST_SHARE:
                away += draw(*_REST)
        self._leaves = time + draw(*_REACTION)
        self._arrives = self._leaves + away

    def _wanted(self, scene: Keyboard) -> int | None:
        if self._cued or scene.cue is not None or not scene.goal:
            return scene.cue
        text, goal = scene.text, scene.goal
        done = _progress(goal, text, completed=text in self._completed)
        backspace = self._layout.find(BACKSPACE)
        if done is None and backspace is not None:
            return backspace
        stem = text.rstrip("".join(filter(str.isalnum, text)))
        for key, word in scene.captions.items():
            if _progress(goal, f"{stem}{word} ", completed=True) is not None:
                return key
        # If this is a digit that shows a word, the word is typed, undone, and gone from the key.
        rest = goal[len(text) if done is None else done :]
        fitting = [
            i for i, key in enumerate(self._layout.keys) if key.text and rest.startswith(key.text)
        ]
        return max(fitting, key=lambda i: len(self._layout.keys[i].text), default=None)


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
