"""The texts that a subject reads, which a protocol may replace with its own."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from functools import cache

from speller.paths import ASSETS
from stimuli.scenes import Message

ENGLISH = ASSETS / "wording.toml"
_BLANK = re.compile(r"\{(\w+)\}")


class Wording:
    """The English texts, except those that `own` replaces."""

    def __init__(self, own: Mapping[str, str] | None = None) -> None:
        self._texts = {**_english(), **(own or {})}

    def say(self, name: str, /, **values: object) -> str:
        """The text of this name, with `values` in its blanks."""
        return _BLANK.sub(lambda blank: str(values[blank[1]]), self._texts[name])

    def warning(self, *, esc_needs_focus: bool = False) -> Message:
        """The seizure warning, which comes before any flicker."""
        body = [self.say("warning"), *[self.say("warning_focus")] * esc_needs_focus]
        return Message(
            title=self.say("warning_title"),
            body="\n\n".join(body),
            footer=self.say("warning_keys"),
            alarm=True,
        )


def check_wording(own: Mapping[str, str]) -> None:
    """Raise a ValueError if `own` has a text that no page shows, or a blank that nothing fills."""
    english = _english()
    for name, text in own.items():
        if name not in english:
            nearest = difflib.get_close_matches(name, english, n=1, cutoff=0)[0]
            raise ValueError(
                f"there is no text {name!r} to reword. Did you mean {nearest!r}? "
                f"All are in {ENGLISH}"
            )
        blanks = _BLANK.findall(english[name])
        if unknown := [blank for blank in _BLANK.findall(text) if blank not in blanks]:
            valid = ", ".join(f"{{{blank}}}" for blank in blanks)
            remedy = f"Use only {valid}" if valid else "This text has no blanks"
            raise ValueError(f"nothing fills {{{unknown[0]}}} in the text {name}. {remedy}")
        if name == "warning" and not text.strip():
            raise ValueError("the seizure warning may be reworded, but not left empty")


@cache
def _english() -> dict[str, str]:
    return tomllib.loads(ENGLISH.read_text(encoding="utf-8"))
