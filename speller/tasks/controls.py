"""The keys that do something other than type: turn a page, speak, call and sleep."""

from dataclasses import replace

import numpy as np

from decoders.setup import Array
from speller.language.editor import BACKSPACE, Aids, Editor
from speller.language.pages import Sheet
from speller.language.speech import unspoken
from speller.tasks.sleep import Sleep
from speller.tasks.stage import CONTINUE_KEYS, Stage
from stimuli.scenes import Keyboard

_BLANK = 0.1  # the prior of a blank key on a page, beside that of any other key


class Controls:
    """Stands between the selections and the editor, which gets those that it understands."""

    def __init__(self, stage: Stage, editor: Editor, aids: Aids) -> None:
        self._stage, self._editor, self._layout, self._aids = stage, editor, editor.layout, aids
        self._page, self._sheet = "", 0
        self._opened_at = ""  # the text when the page was opened
        self._sleep: Sleep | None = None
        self._calling = False
        aids.ring(False)  # a call from the block before could no longer be answered
        self._spoken = editor.text.rstrip()  # when speak was last selected
        self._last_said = unspoken(self._spoken, self._spoken)

    @property
    def asleep(self) -> bool:
        return self._sleep is not None

    @property
    def prior(self) -> Array | None:
        prior = self._editor.prior
        if prior is None or self.asleep:
            return None
        if self._page:
            prior = np.ones_like(prior)
            prior[[key for key, entry in self._entries.items() if not entry]] = _BLANK
        return prior / prior.sum()

    @property
    def _entries(self) -> Sheet:
        return self._aids.pages.sheets[self._page][self._sheet] if self._page else {}

    @property
    def _call_keys(self) -> list[int]:
        on_page = self._aids.pages.call
        return [on_page] if self._page and on_page is not None else self._layout.with_action("call")

    def dress(self, scene: Keyboard) -> Keyboard:
        """The scene, with the page, the sleep or the call that is under way."""
        say, captions = self._stage.say, dict(scene.captions)
        if self._page:
            last = self._sheet + 1 == len(self._aids.pages.sheets[self._page])
            turn = [i for i, key in enumerate(self._layout.keys) if key.action == self._page]
            captions = self._entries | dict.fromkeys(turn, say("key_back" if last else "key_more"))
            captions |= dict.fromkeys(self._call_keys, say("key_call"))
        if self._calling:
            captions |= dict.fromkeys(self._call_keys, say("key_stop_call"))
            scene = replace(scene, status=say("calling"), calling=True)
        if (sleep := self._sleep) is None:
            return replace(scene, captions=captions, page=self._page)
        before = sleep.key
        sleep.expire(self._stage.time)
        self._mark_wake_key(before)
        assert sleep.key is not None
        status = scene.status if self._calling else say("stirring" if sleep.stirring else "asleep")
        captions = {sleep.key: say("key_wake")}
        return replace(scene, captions=captions, status=status, wake=sleep.key, selected=None)

    def listen(self) -> None:
        """Once a frame. Space or a pause shows that somebody has come, and ends a call."""
        if self._calling and (self._stage.paused or self._stage.keys & CONTINUE_KEYS):
            self._call(False)

    def rouse(self, key: int, confidence: float | None) -> None:
        """Take a clear selection while asleep."""
        assert self._sleep is not None
        before = self._sleep.key
        self._sleep.select(key, confidence, self._stage.time)
        self._mark_wake_key(before)
        if self._sleep.key is None:
            self._sleep = None

    def select(self, key: int, confidence: float | None) -> str | None:
        """Apply a selection. Returns what the key stood for, if that was not its label."""
        action = self._layout.keys[key].action
        if key in self._call_keys:
            self._call(not self._calling)
            return "call" if self._calling else "stop call"
        if action in ("signs", "phrases"):
            self._turn(action)
        elif action == "speak":
            self._speak()
        elif action == "sleep":
            self._page, self._sleep = "", Sleep(self._layout)
            self._mark_wake_key(None)
        elif self._page:
            return self._select_on_page(key, confidence)
        else:
            word = self._editor.captions.get(key)
            self._editor.select(key, confidence)
            return word
        return None

    def _turn(self, page: str) -> None:
        if page != self._page:
            self._page, self._sheet, self._opened_at = page, 0, self._editor.text
        elif self._sheet + 1 < len(self._aids.pages.sheets[page]):
            self._sheet += 1
        else:
            self._page = ""

    def _select_on_page(self, key: int, confidence: float | None) -> str | None:
        """The letters come back after anything but a digit. Backspace closes an unused page."""
        editor, entry = self._editor, self._entries.get(key)
        if entry == "":
            return None
        if entry is not None:
            editor.write(entry, word=self._page == "phrases")
        elif self._layout.labels[key] != BACKSPACE or editor.text != self._opened_at:
            editor.select(key, confidence)
        if (
            self._page == "phrases"
            or editor.text == self._opened_at
            or not editor.text[-1:].isdigit()
        ):
            self._page = ""
        return entry

    def _speak(self) -> None:
        """Say the sentences that are new or changed since the last time, or else repeat those."""
        text = self._editor.text.rstrip()
        if text != self._spoken:
            self._spoken, self._last_said = text, unspoken(self._spoken, text)
        if self._last_said:
            self._aids.say(self._last_said)

    def _call(self, on: bool) -> None:
        self._calling = on
        self._aids.ring(on)
        self._stage.markers.append("call" if on else "answered")

    def _mark_wake_key(self, before: int | None) -> None:
        assert self._sleep is not None
        if (key := self._sleep.key) != before:
            marker = "awake" if key is None else f"asleep/{self._layout.labels[key]}"
            self._stage.markers.append(marker)
