"""Prediction from the whole sentence, by a language model in a process of its own."""

import base64
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, Self

import numpy as np

from speller.child import Child, ChildError
from speller.errors import install_command
from speller.language.predictor import Forecast
from speller.language.vocabulary import Vocabulary
from speller.paths import ASSETS

DEFAULT_MODEL = "openai-community/gpt2"  # English; 124 million weights, a download of 550 MB
EXAMPLES = ASSETS / "context-prompt.txt"  # model-written English, read before the user's text
START_SECONDS = 25.0  # for which a run waits for the model before it opens its window
_STUCK_SECONDS = 2.0  # after which an answer is overdue, and no further one is waited for
_KEPT = 16  # forecasts, so that backspace finds them again
_LONGEST_TEXT = 2000  # characters; the model sees fewer
_FALLBACK = "Words are offered by their frequency alone"


def installed() -> bool:
    return all(find_spec(name) for name in ("torch", "transformers"))


def model_arguments(name: str, vocabulary: Vocabulary, *, english: bool) -> dict[str, Any]:
    """Those of `ContextModel`."""
    return {
        "name": name,
        "words": vocabulary.lexicon.words,
        "frequencies": vocabulary.lexicon.weights.tolist(),
        "written": vocabulary.written,
        "examples": EXAMPLES.read_text("utf-8").splitlines() if english else [],
    }


class ContextPredictor:
    """A context manager, and a `Forecaster`. `notify` is called once at most, and must not wait.

    The text goes through a pipe to the model's process, and nowhere else.
    """

    def __init__(
        self, name: str, vocabulary: Vocabulary, *, english: bool, notify: Callable[[str], None]
    ) -> None:
        self._name, self._vocabulary, self._english = name, vocabulary, english
        self._notify: Callable[[str], None] | None = notify
        self._child: Child | None = None
        self._failed = False
        self._forecasts: dict[str, Forecast] = {}
        self._asked: str | None = None  # the text whose forecast is being made
        self._silent_since = 0.0  # of the model, while a text is asked about

    def __enter__(self) -> Self:
        if installed():
            self._child = Child("speller.language.context_model").__enter__()
            self._child.send(model_arguments(self._name, self._vocabulary, english=self._english))
        else:
            self._tell(
                f"{_FALLBACK}, as the extra `context` is not installed. For words that fit the "
                f"sentence, run: {install_command('context')}"
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._child is not None:
            self._child.__exit__()

    @property
    def served(self) -> bool:
        """Whether the model has answered at all."""
        return bool(self._forecasts)

    @property
    def ready(self) -> bool:
        """Whether an answer is worth waiting a moment for."""
        stuck = self._asked is not None and time.monotonic() - self._silent_since > _STUCK_SECONDS
        return self.served and not (self._failed or stuck)

    def wait(self, seconds: float = START_SECONDS) -> None:
        """Until the model's next answer. For the start of a run, when no frame is due."""
        if self._child is None:
            return
        deadline = time.monotonic() + seconds
        try:
            self._take(self._child.receive(seconds))
        except ChildError as error:
            if time.monotonic() < deadline:
                self._take({"error": str(error)})

    def forecast(self, text: str) -> Forecast | None:
        """What is expected after `text`. If that is not known yet: None, and the work begins."""
        if self._child is None:
            return None
        for message in self._child.messages():
            self._take(message)
        # The text is cut in strides, as the model works faster on one that begins as before.
        stride = _LONGEST_TEXT // 2
        text = text[max(0, len(text) // stride - 1) * stride :].strip()
        if text not in self._forecasts and text != self._asked and not self._failed:
            if self._asked is None:
                self._silent_since = time.monotonic()
            self._asked = text
            self._child.send(text)
        return self._forecasts.get(text)

    def missed(self) -> None:
        """A forecast was needed and had not come."""
        self._tell(
            f"The language model {self._name} was late. {_FALLBACK} whenever it is. If that is "
            "often, close other programs, or name a smaller model with --language-model."
            if self.served
            else f"The language model {self._name} is still loading; its first use downloads it. "
            f"{_FALLBACK} until it is ready."
        )

    def _take(self, message: dict[str, str]) -> None:
        if "error" in message:
            self._failed = True
            self._tell(
                f"{_FALLBACK}, as the language model {self._name} failed: {message['error']} "
                "Check --language-model, and that its first use can reach huggingface.co."
            )
            return
        chances = np.frombuffer(base64.b64decode(message["chances"]), "<f4").astype(np.float64)
        self._forecasts[message["text"]] = Forecast.of(chances, self._vocabulary)
        if len(self._forecasts) > _KEPT:
            del self._forecasts[next(iter(self._forecasts))]
        self._silent_since = time.monotonic()
        if message["text"] == self._asked:
            self._asked = None

    def _tell(self, notice: str) -> None:
        if self._notify is not None:
            self._notify(notice)
            self._notify = None
