"""A causal language model's probability for each word of a vocabulary, given the text so far.

One pass of the model gives the probability of every next token. A token's probability is shared
among the words that begin with it, by their frequencies. So one pass serves a whole word: its
offers and the priors of all its letters.

Run as a program, this module is the process that `speller.language.context` talks to.
"""

import base64
import inspect
import os
import re
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from speller.child import Parent, send_to_parent
from speller.language.predictor import SENTENCE_SIGNS

_HISTORY = 64  # tokens of the user's text that the model sees at least; it sees at most twice that
_RARE_CASE = 0.05  # the share of a word's frequency that goes to its less usual capitalisation
_WORD = re.compile(r"[\w']+")
_SENTENCE = re.compile(r".+?(?:[.?!](?= |$)|$)")
_SPEAKER = "\nMe:"  # stands before each sentence, so that the model takes them for speech
_POLL = 0.01  # seconds
_NICENESS = 5


class ContextModel:
    """`words` are in the keyboard's capitals. `written` has their usual spelling, such as don't.

    `examples` are sentences that the model reads before the user's, to set its style.
    """

    def __init__(
        self,
        name: str,
        *,
        words: Sequence[str],
        frequencies: Sequence[float],
        written: Mapping[str, str],
        examples: Sequence[str],
    ) -> None:
        from transformers import DynamicCache

        self._tokenizer, self._network = _load(name)
        usual, self._tokens = self._cases([written.get(word, word.lower()) for word in words])
        self._written = dict(zip(words, usual, strict=True))
        weights = np.outer([1, _RARE_CASE], frequencies)
        self._shares = weights / np.bincount(self._tokens.ravel(), weights.ravel())[self._tokens]
        self._signs = [
            self._tokenizer.encode(f"a{sign}", add_special_tokens=False)[-1]
            for sign in SENTENCE_SIGNS
        ]
        lines = "".join(f"{_SPEAKER} {sentence}" for sentence in examples)
        self._prompt = self._tokenizer.encode(f"Conversation{lines}")
        self._seen: list[int] = []  # the tokens that the cache holds
        self._cache = DynamicCache()
        parameters = inspect.signature(self._network.forward).parameters
        renamed = "cache" in parameters  # as it is in later versions of Transformers
        self._options: dict[str, Any] = {"cache" if renamed else "past_key_values": self._cache}
        if "logits_to_keep" in parameters:
            self._options["logits_to_keep"] = 1

    def predict(self, text: str) -> NDArray[np.float64]:
        """The probability that each word comes next, and then each of SENTENCE_SIGNS."""
        own = self._tokenizer.encode(self._as_prose(text), add_special_tokens=False)
        skipped = max(0, len(own) // _HISTORY - 1) * _HISTORY  # in strides, so the cache lasts
        chances = self._next_token(self._prompt + own[skipped:])
        return np.append((chances[self._tokens] * self._shares).sum(axis=0), chances[self._signs])

    def _cases(self, words: list[str]) -> tuple[list[str], NDArray[np.int64]]:
        """Each word with or without a capital, as is usual, and (2, words) first tokens: of that
        spelling and of the other. The commoner spelling has the fewer and earlier tokens."""
        capitals = [word.capitalize() for word in words]
        lower, upper = self._encode(words), self._encode(capitals)
        proper = [(len(a), a) < (len(b), b) for a, b in zip(upper, lower, strict=True)]
        firsts = np.array([[tokens[0] for tokens in case] for case in (lower, upper)])
        usual = np.where(proper, capitals, words).tolist()
        return usual, np.where(proper, firsts[::-1], firsts)

    def _encode(self, words: Sequence[str]) -> list[list[int]]:
        """The tokens of each word in the middle of a sentence."""
        skip = len(self._tokenizer.encode("a", add_special_tokens=False))
        encoded = self._tokenizer([f"a {word}" for word in words], add_special_tokens=False)
        return [ids[skip:] for ids in encoded["input_ids"]]

    def _as_prose(self, text: str) -> str:
        """Capitals and dropped apostrophes would make a model expect shouting and slang."""
        prose = _WORD.sub(lambda word: self._written.get(word[0], word[0].capitalize()), text)
        sentences = [part.strip() for part in _SENTENCE.findall(prose.strip())]
        ended = not sentences or sentences[-1][-1] in ".?!"
        lines = (f"{_SPEAKER} {sentence[0].upper()}{sentence[1:]}" for sentence in sentences)
        return "".join(lines) + _SPEAKER * ended

    def _next_token(self, tokens: list[int]) -> NDArray[np.float64]:
        """Only what differs from the last call passes through the network."""
        import torch

        pairs = zip(self._seen, tokens[:-1], strict=False)
        kept = next((at for at, (a, b) in enumerate(pairs) if a != b), None)
        kept = min(len(self._seen), len(tokens) - 1) if kept is None else kept
        if kept < len(self._seen):
            self._cache.crop(kept - len(self._seen))
        with torch.inference_mode():
            result = self._network(torch.tensor([tokens[kept:]]), use_cache=True, **self._options)
        self._seen = tokens
        return result.logits[0, -1].double().softmax(0).numpy()


def _load(name: str) -> tuple[Any, Any]:
    """From this computer if it is there, and only otherwise from the hub. No code comes with it."""
    if name.startswith((".", "~")) or Path(name).is_absolute():
        name = str(Path(name).expanduser())
        if not Path(name).is_dir():
            raise FileNotFoundError("there is no such folder.")
    import torch
    from transformers import AutoModelForCausalLM, AutoTokenizer

    torch.set_num_threads(1)

    def load(**where: bool) -> tuple[Any, Any]:
        network = AutoModelForCausalLM.from_pretrained(
            name, trust_remote_code=False, dtype=torch.float32, **where
        )
        return AutoTokenizer.from_pretrained(name, trust_remote_code=False, **where), network

    try:
        return load(local_files_only=True)
    except OSError:
        return load()


def _listen(parent: Parent, requests: SimpleQueue[Any]) -> None:
    """Pass requests on, and end the process with its parent, even in the middle of a download."""
    while parent.alive:
        for message in parent.messages():
            requests.put(message)
        time.sleep(_POLL)
    os._exit(0)


def _give_way() -> None:
    """Let the window and the decoder have the processor first."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def _serve() -> None:
    """The first request holds the model's arguments. Each later one is a text."""
    os.environ |= {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_DISABLE_PROGRESS_BARS": "1"}
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(Parent(), requests), daemon=True).start()
    try:
        model, text = ContextModel(**requests.get()), ""
        chances = model.predict(text)
        _give_way()
        while True:
            packed = base64.b64encode(chances.astype("<f4").tobytes()).decode()
            send_to_parent({"text": text, "chances": packed})
            text = requests.get()
            while not requests.empty():  # only the latest is still wanted
                text = requests.get()
            chances = model.predict(text)
    except Exception as error:  # a user's model can fail in any way, and the run goes on
        send_to_parent({"error": str(error).strip().partition("\n")[0] or type(error).__name__})


if __name__ == "__main__":
    _serve()
