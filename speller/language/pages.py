"""The pages that a keyboard can turn to: digits and signs, and the user's phrases."""

from collections.abc import Sequence
from pathlib import Path

from speller.errors import UserError
from speller.paths import ASSETS
from speller.settings.layouts import MAX_PHRASE
from speller.settings.textfiles import read_text
from stimuli.layout import PUNCTUATION, SIGNS, Layout

STOCK_PHRASES = ASSETS / "phrases.txt"  # for a user who has given none
MAX_PHRASES = 300

Sheet = dict[int, str]  # what each key types; "" for a key that is left blank


class Pages:
    """Lays signs and phrases over the keys that type letters or offer words.

    A page with more entries than there are such keys has several sheets. If the layout has no key
    of its own to call for help, the last of those keys is `call` on every sheet.
    """

    def __init__(self, layout: Layout, phrases: Sequence[str] = ()) -> None:
        keys = sorted(enumerate(layout.keys), key=lambda pair: (pair[1].row, pair[1].column))
        slots = [
            index
            for index, key in keys
            if key.action == "offer" or (key.text.strip() and key.text not in PUNCTUATION)
        ]
        self.call = slots.pop() if len(slots) > 1 and not layout.with_action("call") else None
        if not slots and (layout.with_action("signs") or layout.with_action("phrases")):
            raise UserError(
                f"Layout {layout.name} turns to a page, but has no keys to show it on. "
                "Add some keys that type letters or words."
            )
        capitals = not any(layout.keys[index].text.islower() for index in slots)
        fitted = dict.fromkeys(phrase.upper() if capitals else phrase for phrase in phrases)
        self.sheets = {"signs": _sheets(SIGNS, slots), "phrases": _sheets(list(fitted), slots)}


def _sheets(entries: Sequence[str], slots: list[int]) -> list[Sheet]:
    starts = range(0, max(len(entries), 1), max(len(slots), 1))
    return [
        dict.fromkeys(slots, "") | dict(zip(slots, entries[at:], strict=False)) for at in starts
    ]


def read_phrases(path: Path) -> list[str]:
    """One phrase a line. Empty lines, and lines that begin with `#`, are skipped."""
    phrases = []
    for number, line in enumerate(read_text(path, what="phrases").split("\n"), 1):
        phrase = " ".join(line.split())
        if not phrase or phrase.startswith("#"):
            continue
        if len(phrase) > MAX_PHRASE:
            raise UserError(
                f"{path}, line {number}: {len(phrase)} characters cannot be read on a key. "
                f"Write one phrase on each line, of at most {MAX_PHRASE}."
            )
        if min(phrase) < " ":
            raise UserError(
                f"{path}, line {number} holds the invisible character {min(phrase)!a}. "
                "Type it anew."
            )
        phrases.append(phrase)
    if not 0 < len(phrases) <= MAX_PHRASES:
        raise UserError(
            f"{path} holds {len(phrases)} phrases. Write 1 to {MAX_PHRASES}, one on each line."
        )
    return phrases
