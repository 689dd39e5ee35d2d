"""All that helps a run's user to talk: prediction, phrases, voice, alarm and remembered words."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from speller.errors import UserError
from speller.language.alarm import Alarm
from speller.language.assisted import AssistedEditor, vocabulary_for
from speller.language.context import DEFAULT_MODEL, ContextPredictor, installed
from speller.language.editor import Aids, Editor
from speller.language.history import (
    SentenceHistory,
    load_sentences,
    repeated,
    sentences_of,
    stored_form,
)
from speller.language.pages import MAX_PHRASES, STOCK_PHRASES, Pages, read_phrases
from speller.language.speech import Speaker
from speller.language.vocabulary import Vocabulary, language_code
from speller.live.recovery import Recovered, recover_text
from speller.paths import user_folder
from speller.recording.folder import replace_text
from speller.settings.layouts import MAX_PHRASE
from speller.settings.run import RunSettings
from speller.terminal import progress
from stimuli.layout import Layout

Notify = Callable[[str], None]


class Assistance:
    """Made with the run's plan, so that a bad file is refused at once.

    Ask for all `editors` first. Then make the editors themselves while it is `running`.
    """

    def __init__(self, settings: RunSettings) -> None:
        self._settings, self._language = settings, settings.language
        self._english = language_code(self._language.language) == "en"
        self._model = self._language.language_model or DEFAULT_MODEL
        self._can_predict = self._english or self._language.language_model is not None
        if self._language.predictor == "context" and not self._can_predict:
            raise UserError(
                f"The language model {DEFAULT_MODEL} knows only English. Name one for your "
                "language with --language-model, or leave out --predictor context."
            )
        self._own_phrases = read_phrases(self._language.phrases) if self._language.phrases else []
        self._stock_phrases = read_phrases(STOCK_PHRASES) if self._english else []
        self._open_ended = False  # some block has no text to copy
        self._layouts: list[Layout] = []  # on which the user chooses what to type
        self._contexts: dict[Vocabulary, ContextPredictor | None] = {}
        self._remembered: list[str] = []
        self._history: SentenceHistory | None = None
        self._recovered: Recovered | None = None
        self._written: list[tuple[Editor, int]] = []  # with how much of its text is known already
        self._speaker: Speaker | None = None
        self._alarm: Alarm | None = None
        self.facts: dict[str, Any] = {}  # for the language table of settings.toml

    @property
    def reader(self) -> Speaker | None:
        """The voice that speaks each finished sentence, if that was asked for."""
        return self._speaker if self._language.speak else None

    def editors(
        self, layout: Layout, *, cued: bool, priors: bool, completion: bool, copying: bool
    ) -> Callable[[], Editor]:
        """What makes the text line of each block of this kind. `copying`: the block has a text."""
        if not cued:
            self._layouts.append(layout)
            self._open_ended |= not copying
            Pages(layout)  # refuses a layout that has no room for its pages
        vocabulary = None
        if priors or completion:  # it is loaded now, not between two frames
            vocabulary = vocabulary_for(layout, self._language.language, self._language.words)
            if self._wants_context(layout) and vocabulary.lexicon.words:
                self._contexts[vocabulary] = None
        make = partial(self._editor, layout, vocabulary, priors=priors, completion=completion)
        return partial(make, cued=cued, copying=copying)

    @contextmanager
    def running(self, folder: Path, *, simulated: bool, notify: Notify) -> Iterator[None]:
        """Enter it before the window opens, since it waits a while for the language model."""
        memory = self._memory(simulated=simulated)
        self._remembered = load_sentences(memory) if memory else []
        if known := self._remembered + self._own_phrases:
            self._history = SentenceHistory(known)
        with ExitStack() as stack:
            if self._contexts and installed():
                progress("Loading the language model")
            for vocabulary in self._contexts:
                self._contexts[vocabulary] = stack.enter_context(
                    ContextPredictor(
                        self._model, vocabulary, english=self._english, notify=_aside(notify)
                    )
                )
            self._start_sound(stack, notify)
            self._recover(folder, simulated=simulated, notify=notify)
            for context in filter(None, self._contexts.values()):
                context.wait()
            if self._contexts and installed():
                self.facts["context_model"] = self._model
            try:
                yield
            finally:
                if memory is not None:
                    self._remember(memory, notify)

    def _wants_context(self, layout: Layout) -> bool:
        if (asked := self._language.predictor) is not None:
            return asked == "context"
        named = self._language.language_model is not None
        return self._can_predict and (named or bool(layout.with_action("offer")))

    def _editor(
        self,
        layout: Layout,
        vocabulary: Vocabulary | None,
        *,
        priors: bool,
        completion: bool,
        cued: bool,
        copying: bool,
    ) -> Editor:
        aids = None
        if layout.talks and not cued:
            aids = Aids(Pages(layout, self._phrases()), self._say, self._ring)
        editor = (
            Editor(layout, aids=aids)
            if vocabulary is None
            else AssistedEditor(
                layout,
                language=self._language.language,
                words=self._language.words,
                priors=priors,
                completion=completion,
                history=self._history,
                context=self._contexts.get(vocabulary),
                aids=aids,
            )
        )
        known = 0
        if self._recovered and not (cued or copying):
            editor.restore(self._recovered.text)
            known, self._recovered = len(editor.text) * self._recovered.closed, None
        if not cued:
            self._written.append((editor, known))
        return editor

    def _phrases(self) -> list[str]:
        """The user's own or else the stock ones, and then the sentences that they repeat."""
        given = self._own_phrases or self._stock_phrases
        learned = [phrase for phrase in repeated(self._remembered) if len(phrase) <= MAX_PHRASE]
        return (given + learned)[:MAX_PHRASES]

    def _start_sound(self, stack: ExitStack, notify: Notify) -> None:
        layouts = self._layouts
        if self._language.speak or any(layout.with_action("speak") for layout in layouts):
            boards = [layout.words and layout.find(".") is None for layout in layouts]
            speaker = Speaker(self._language.language, each_word=bool(boards) and all(boards))
            self._speaker = stack.enter_context(speaker)
        can_call = ("call", "signs", "phrases")  # the pages have a call key
        if any(key.action in can_call for layout in layouts for key in layout.keys):
            self._alarm = stack.enter_context(Alarm())
        for sound in (self._speaker, self._alarm):
            if sound is not None and sound.notice:
                notify(sound.notice)

    def _say(self, text: str) -> None:
        if self._speaker is not None:
            self._speaker.say(text)

    def _ring(self, on: bool) -> None:
        if self._alarm is not None:
            self._alarm.ring(on)

    def _recover(self, folder: Path, *, simulated: bool, notify: Notify) -> None:
        if not self._open_ended:
            return
        self._recovered = recover_text(self._settings, folder, simulated=simulated)
        if self._recovered is not None:
            self.facts["restored_characters"] = len(self._recovered.text)
            notify(f"The unfinished text of {self._recovered.folder} is back on the line.")

    def _memory(self, *, simulated: bool) -> Path | None:
        """The file of the subject's sentences. Plain spelling keeps none, even with --remember."""
        talking = self._contexts or any(layout.talks for layout in self._layouts)
        if not (self._settings.remember and talking):
            return None
        kind = "simulated-sentences" if simulated else "sentences"
        name = quote(f"{kind}-{self._settings.subject}", safe="")
        return user_folder("subjects") / f"{name}.json"

    def _remember(self, memory: Path, notify: Notify) -> None:
        new = [s for editor, known in self._written for s in sentences_of(editor.text[known:])]
        try:
            if new:
                replace_text(memory, stored_form(self._remembered + new))
        except OSError as error:
            notify(f"This run's words could not be remembered in {memory} ({error.strerror}).")


def _aside(notify: Notify) -> Notify:
    """For notices that arise between two frames, where a slow terminal must not be waited for."""
    return lambda notice: threading.Thread(target=notify, args=(notice,), daemon=True).start()
