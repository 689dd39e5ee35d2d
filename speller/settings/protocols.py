"""Protocols by name or from a TOML file, with mistakes explained."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from speller.errors import UserError
from speller.paths import ASSETS
from speller.settings.protocol import FORMAT_VERSION, Block, Protocol, Timing
from speller.settings.textfiles import read_text

_TABLES: dict[str, type[BaseModel]] = {"": Protocol, "timing": Timing, "blocks": Block}
_PLACES = {"": "the top of the file", "timing": "[timing]", "blocks": "[[blocks]]"}
_TOML_HINT = (
    'Write each setting as name = value, with text in straight "quotes" (a Windows path in '
    "'single' ones), true or false in small letters, and a point in decimals."
)


def shipped_protocols() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ASSETS / "protocols").glob("*.toml"))}


def load_protocol(name: str | Path) -> Protocol:
    """A shipped protocol by name, or the user's file. Files that it names may lie beside it."""
    shipped = shipped_protocols()
    path = shipped.get(str(name).lower(), Path(name))
    if not path.is_file():
        raise UserError(
            f"There is no protocol {name}. Give the path of a TOML file, or one of: "
            f"{', '.join(shipped)}."
        )
    values = _read_toml(path, what="protocol")
    if not values:
        raise UserError(f"{path} holds no settings. Start from a copy of {shipped['calibration']}.")
    if isinstance(wording := values.get("wording"), str):
        texts = _read_toml(path.parent / wording, what="wording")
        values["wording"] = texts["wording"] if [*texts] == ["wording"] else texts
    blocks = values.get("blocks")
    for table in (values, *(blocks if isinstance(blocks, list) else ())):
        _find_files_beside(table, path)
    return make_protocol({"title": path.stem, **values}, source=str(path))


def make_protocol(values: Mapping[str, Any], *, source: str) -> Protocol:
    """Check `values` and build the protocol. `source` says where they came from."""
    version = values.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise UserError(
            f"{source} has protocol format {version}, and this speller reads up to "
            f"{FORMAT_VERSION}. Update speller."
        )
    try:
        return Protocol.model_validate(values)
    except ValidationError as error:
        raise UserError(f"{source}: {_explain(error.errors()[0])}") from error


def _read_toml(path: Path, *, what: str) -> dict[str, Any]:
    text = read_text(path, what=what)
    try:
        values: dict[str, Any] = _fold_keys(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}. {_TOML_HINT}") from error
    except RecursionError as error:
        raise UserError(f"{path} has too many nested brackets. {_TOML_HINT}") from error
    return values


def _find_files_beside(table: Any, protocol: Path) -> None:
    """Give a layout or a decoder its full path, if its file lies beside the protocol."""
    for setting in ("layout", "decoder") if isinstance(table, dict) else ():
        file = table.get(setting)
        if isinstance(file, str) and "." in file and (protocol.parent / file).is_file():
            table[setting] = str(protocol.parent / file)


def _fold_keys(value: Any, path: Path) -> Any:
    """Makes `Break-After` the same as `break_after`."""
    if isinstance(value, list):
        return [_fold_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for key, item in value.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if name in folded:
            raise UserError(f"{path} sets {name} twice. Delete one.")
        folded[name] = _fold_keys(item, path)
    return folded


def _explain(error: Mapping[str, Any]) -> str:
    location = error["loc"]
    problem = error["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    if not location:
        return f"{problem}."
    name = next(part for part in reversed(location) if isinstance(part, str))
    block = next((f" in block {part + 1}" for part in location if isinstance(part, int)), "")
    if error["type"] == "extra_forbidden":
        table = next((part for part in reversed(location[:-1]) if part in _TABLES), "")
        return f"there is no setting {name!r}{block}. {_suggest(name, table, bool(block))}"
    if location == ("wording",):
        return "wording must be a heading, [wording], or the name of a file in quotes."
    if name == "timing" and block:
        return f"timing{block} must be written like this: timing = {{cue = 0.5, flicker = 2}}."
    if name in _TABLES and location[0] != "wording":
        return f"{name} must stand under the heading {_PLACES[name]}, at most 1000 times."
    return f"{name}{block} is {str(error['input'])[:40]!r}, but {problem[0].lower()}{problem[1:]}."


def _suggest(name: str, table: str, in_block: bool) -> str:
    if in_block and name in Timing.model_fields:
        return f"Move it to [timing], or for this block alone write timing = {{{name} = ...}}."
    if in_block and name in Block.model_fields:
        return "Move it up, to just under [[blocks]]."
    for other, model in _TABLES.items():
        if name in model.model_fields:
            return f"Move it to {_PLACES[other]}."
    valid = list(_TABLES[table].model_fields)
    nearest = difflib.get_close_matches(name, valid, n=1, cutoff=0)[0]
    return f"Did you mean {nearest!r}? Valid here: {', '.join(valid)}."
