"""Rewords a command's message for the launcher, where options are fields and not flags."""

import re
from collections.abc import Mapping

from speller.launcher.activities import CALIBRATION

_OPTION = re.compile(r"(?:\b([Aa]dd|[Gg]ive) )?(?<![\w-])--([a-z][a-z-]*[a-z])")
_PHRASES = {
    "Run `speller calibrate`": f"Run \u201c{CALIBRATION}\u201d",
    "add --network": "start the launcher with `speller --network`",
}


def reworded(text: str, captions: Mapping[str, str], ticks: set[str]) -> tuple[str, set[str]]:
    """The text with each option that has a field called by its caption, and those options."""
    named = set()

    def replace(match: re.Match[str]) -> str:
        verb, option = match.groups()
        if option not in captions:
            return match[0]
        named.add(option)
        if verb and (option in ticks or verb.lower() == "add"):
            action = "tick" if option in ticks else "set"
            verb = action.capitalize() if verb.istitle() else action
        return f"{verb + ' ' if verb else ''}\u201c{captions[option]}\u201d"

    for phrase, instead in _PHRASES.items():
        text = text.replace(phrase, instead)
    text = _OPTION.sub(replace, text)
    return text[:1].upper() + text[1:], named
