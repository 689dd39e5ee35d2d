"""An experiment: its instructions, blocks, timing and decoder, as a TOML file describes them."""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_serializer,
    model_validator,
)

from decoders.setup import LONGEST_WINDOW, MOST_FALSE_PER_MINUTE, SHORTEST_WINDOW
from decoders.tasks import Task
from speller.settings.wording import check_wording

FORMAT_VERSION = 1
MAX_BLOCKS = 1000
MAX_TEXT = 2000  # characters
MAX_CONDITION = 60  # characters


def _any_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _mode_named(value: Any) -> Any:
    return _any_case(value).replace("self-paced", "async") if isinstance(value, str) else value


def _order_named(value: Any) -> Any:
    return re.sub(r"\W?_?square$", "", _any_case(value)) if isinstance(value, str) else value


def _name(value: Any) -> Any:
    """A condition may be named by a number, as in `condition = 2`."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return " ".join(value.split()) if isinstance(value, str) else value


def _decimal_comma(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value.replace(",", ".") if isinstance(value, str) else value


def _one_line(text: str) -> str:
    """Line ends, tabs and no-break spaces have no key, so they become a space."""
    return re.sub(r"\s*[^\S ]\s*", " ", unicodedata.normalize("NFC", text).strip("\n"))


Mode = Annotated[
    Literal["cued", "free", "async", "async-cued", "rsvp"], BeforeValidator(_mode_named)
]
Ordering = Annotated[Literal["listed", "random"], BeforeValidator(_any_case)]
BlockOrder = Annotated[Literal["listed", "random", "latin"], BeforeValidator(_order_named)]
Number = Annotated[float, BeforeValidator(_decimal_comma), Field(allow_inf_nan=False)]
Seconds = Annotated[Number, Field(ge=0, le=3600)]
Text = Annotated[str, Field(max_length=MAX_TEXT)]
WindowSeconds = Annotated[Number, Field(ge=SHORTEST_WINDOW, le=LONGEST_WINDOW)]
FalseRate = Annotated[Number, Field(gt=0, le=MOST_FALSE_PER_MINUTE)]

# The settings of a protocol that a block may set for itself, besides its timing.
_OVERRIDABLE = ("mode", "layout", "decoder", "window", "false_per_minute", "priors")


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Timing(_Table):
    """The course of a trial, in seconds."""

    cue: Seconds = 1.0  # or, without a cue, the time to find the next key
    flicker: Annotated[Number, Field(ge=0.2, le=30)] = 4.0
    feedback: Seconds = 1.0
    stop_early: bool = True  # the flicker ends when the decoder decides
    min_gap: Seconds | None = None  # free: the limits of a time to find the next key that
    max_gap: Seconds | None = None  # follows the user
    rest: Seconds = 4.0  # async-cued: the usual rest lasts up to this
    long_rest: Seconds = 12.0  # async-cued: one rest in ten lasts up to this
    fixation: Annotated[Number, Field(ge=0.5, le=60)] = 2.0  # rsvp
    image_rate: Annotated[Number, Field(ge=1, le=30)] = 10.0  # rsvp, in Hz
    reconnect: Annotated[Number, Field(ge=1, le=3600)] = 120.0  # how long a lost stream may take


class Block(_Table):
    """Trials that follow each other without a break."""

    condition: Annotated[str, Field(max_length=MAX_CONDITION), BeforeValidator(_name)] = ""
    practice: bool = False  # it stays out of the results
    instructions: Text = ""
    # What is cued or copied; with none, cued modes take every key.
    text: Annotated[Text, AfterValidator(_one_line)] = ""
    order: Ordering | None = None  # default: a text as listed, every key at random
    trials: Annotated[int, Field(ge=1, le=10_000)] | None = None
    idle_trials: Annotated[int, Field(ge=0, le=10_000)] = 0  # async-cued
    images: Annotated[int, Field(ge=10, le=500)] = 50  # rsvp: in each trial
    break_after: Seconds = 0.0  # the shortest break before the next block
    repeat: Annotated[int, Field(ge=1, le=MAX_BLOCKS)] = 1

    # None leaves these as the protocol has them.
    mode: Mode | None = None
    layout: str | None = None
    decoder: str | None = None
    window: WindowSeconds | None = None
    false_per_minute: FalseRate | None = None
    priors: bool | None = None
    timing: Timing | None = None

    @field_serializer("timing")
    def own_timing(self, timing: Timing | None) -> dict[str, Any] | None:
        """Only the times that the block sets; the others follow the protocol."""
        return None if timing is None else timing.model_dump(exclude_unset=True)


class Protocol(_Table):
    """A whole experiment."""

    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    title: Annotated[str, Field(max_length=200)] = ""
    instructions: Text = ""
    mode: Mode = "cued"
    layout: str | None = None
    decoder: str | None = None
    window: WindowSeconds | None = None
    false_per_minute: FalseRate | None = None
    priors: bool | None = None  # default: on, except in cued modes
    block_order: BlockOrder = "listed"
    timing: Timing = Timing()
    wording: dict[str, Text] = Field(default_factory=dict)  # replaces texts of wording.toml
    blocks: Annotated[tuple[Block, ...], Field(min_length=1, max_length=MAX_BLOCKS)] = (Block(),)

    @property
    def task(self) -> Task:
        """The kind of decoder that it needs."""
        if self.mode == "rsvp":
            return "rsvp"
        return "async" if self.mode.startswith("async") else "ssvep"

    @property
    def cued(self) -> bool:
        return self.mode.endswith("cued")

    @property
    def block_count(self) -> int:
        return sum(block.repeat for block in self.blocks)

    def for_block(self, block: Block) -> Self:
        """The protocol of this block alone, with the block's own settings in place."""
        own = {name: value for name in _OVERRIDABLE if (value := getattr(block, name)) is not None}
        timing = self.timing.model_copy(update=block.own_timing(block.timing))
        alone = self.model_copy(update={**own, "timing": timing, "blocks": (block,)})
        return alone if alone.task == "ssvep" else alone.model_copy(update={"window": None})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.block_count > MAX_BLOCKS:
            raise ValueError(f"there are more than {MAX_BLOCKS} blocks; repeat them less often")
        check_wording(self.wording)
        spellings: dict[str, str] = {}
        for name in (block.condition for block in self.blocks):
            if (first := spellings.setdefault(name.casefold(), name)) != name:
                raise ValueError(
                    f"{first!r} and {name!r} would be two conditions; spell them alike"
                )
        each = [self.for_block(block) for block in self.blocks]
        if self.window is not None and all(alone.task != "ssvep" for alone in each):
            raise ValueError(f"window does not apply to mode {each[0].mode}; leave it out")
        for number, alone in enumerate(each, 1):
            if problem := self._problem(alone):
                raise ValueError(f"in block {number}, {problem}" if len(each) > 1 else problem)
        return self

    def _problem(self, alone: "Protocol") -> str | None:
        """What is wrong with one block's settings, if anything."""
        (block,) = alone.blocks
        if (alone.mode == "rsvp") != (self.mode == "rsvp"):
            return (
                f"mode {alone.mode} cannot share a run with mode {self.mode}. Give the image "
                'stream a protocol of its own, with mode = "rsvp" at the top'
            )
        if block.window is not None and alone.task != "ssvep":
            return f"window does not apply to mode {alone.mode}; leave it out"
        if alone.window is not None and alone.window > alone.timing.flicker:
            return "window is longer than the flicker; shorten it or lengthen flicker"
        shortest, longest = alone.timing.min_gap, alone.timing.max_gap
        if shortest is not None and longest is not None and shortest > longest:
            return "min_gap is longer than max_gap; swap them"
        if block.idle_trials and alone.mode != "async-cued":
            return 'idle_trials need mode = "async-cued"'
        return None
