"""An experiment: its instructions, blocks, timing and decoder, as a TOML file describes them."""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from decoders.setup import LONGEST_WINDOW, SHORTEST_WINDOW
from decoders.tasks import Task

FORMAT_VERSION = 1
MAX_BLOCKS = 1000
MAX_TEXT = 2000  # characters


def _any_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _decimal_comma(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value.replace(",", ".") if isinstance(value, str) else value


def _one_line(text: str) -> str:
    """Line ends, tabs and no-break spaces have no key, so they become a space."""
    return re.sub(r"\s*[^\S ]\s*", " ", unicodedata.normalize("NFC", text).strip("\n"))


Mode = Annotated[Literal["cued", "free", "async", "async-cued", "rsvp"], BeforeValidator(_any_case)]
Ordering = Annotated[Literal["listed", "random"], BeforeValidator(_any_case)]
Number = Annotated[float, BeforeValidator(_decimal_comma), Field(allow_inf_nan=False)]
Seconds = Annotated[Number, Field(ge=0, le=3600)]
Text = Annotated[str, Field(max_length=MAX_TEXT)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Timing(_Table):
    """The course of a trial, in seconds."""

    cue: Seconds = 1.0  # or, without a cue, the time to find the next key
    flicker: Annotated[Number, Field(ge=0.2, le=30)] = 4.0
    feedback: Seconds = 1.0
    stop_early: bool = True  # the flicker ends when the decoder decides
    rest: Seconds = 4.0  # async-cued: the usual rest lasts up to this
    long_rest: Seconds = 12.0  # async-cued: one rest in ten lasts up to this
    fixation: Annotated[Number, Field(ge=0.5, le=60)] = 2.0  # rsvp
    image_rate: Annotated[Number, Field(ge=1, le=30)] = 10.0  # rsvp, in Hz
    reconnect: Annotated[Number, Field(ge=1, le=3600)] = 120.0  # how long a lost stream may take


def _usual_name(mode: object) -> object:
    return mode.replace("self-paced", "async") if isinstance(mode, str) else mode


class Block(_Table):
    """Trials that follow each other without a break."""

    instructions: Text = ""
    # What is cued or copied; with none, cued modes take every key.
    text: Annotated[Text, AfterValidator(_one_line)] = ""
    order: Ordering | None = None  # default: a text as listed, every key at random
    trials: Annotated[int, Field(ge=1, le=10_000)] | None = None
    idle_trials: Annotated[int, Field(ge=0, le=10_000)] = 0  # async-cued
    images: Annotated[int, Field(ge=10, le=500)] = 50  # rsvp: in each trial
    break_after: Seconds = 0.0  # the shortest break before the next block
    repeat: Annotated[int, Field(ge=1, le=MAX_BLOCKS)] = 1


class Protocol(_Table):
    """A whole experiment."""

    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    title: Annotated[str, Field(max_length=200)] = ""
    instructions: Text = ""
    mode: Annotated[Mode, BeforeValidator(_usual_name)] = "cued"
    layout: str | None = None
    decoder: str | None = None
    window: Annotated[Number, Field(ge=SHORTEST_WINDOW, le=LONGEST_WINDOW)] | None = None
    false_per_minute: Annotated[Number, Field(gt=0, le=60)] | None = None
    priors: bool | None = None  # default: on, except in cued modes
    block_order: Ordering = "listed"
    timing: Timing = Timing()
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.block_count > MAX_BLOCKS:
            raise ValueError(f"there are more than {MAX_BLOCKS} blocks; repeat them less often")
        if self.window is not None and self.task != "ssvep":
            raise ValueError(f"window does not apply to mode {self.mode}; leave it out")
        if self.window is not None and self.window > self.timing.flicker:
            raise ValueError("window is longer than the flicker; shorten it or lengthen flicker")
        if self.mode != "async-cued" and any(block.idle_trials for block in self.blocks):
            raise ValueError('idle_trials need mode = "async-cued"')
        return self
