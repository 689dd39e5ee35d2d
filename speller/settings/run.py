"""Everything that was asked of one live run."""

import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from speller.acquisition.board import Board
from speller.settings import DEFAULT_LANGUAGE
from speller.settings.protocol import Block, Protocol
from stimuli.layout import Layout

ANONYMOUS = "anonymous"
LANGUAGE_FILES = ("words", "phrases")  # the fields of Language that are paths


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where the EEG comes from."""

    stream: str | None = None
    channels: str | None = None
    network: bool = False
    board: Board | None = None
    private: bool = False  # neither the markers nor the text are published
    latency: float | None = None  # seconds from a flip to its light in the EEG; None: the profile's


@dataclass(frozen=True, kw_only=True)
class View:
    """The window."""

    size: tuple[int, int] | None = None
    windowed: bool = False
    screen: int = 0
    gamma: str | None = None
    patch: bool = False
    allow_unsynced: bool = False
    width_cm: float | None = None  # of the screen's picture
    distance_cm: float | None = None  # from the eyes


@dataclass(frozen=True, kw_only=True)
class Language:
    """Help with typing. Whether priors are on is part of the protocol."""

    completion: bool = True
    language: str = DEFAULT_LANGUAGE
    words: Path | None = None
    speak: bool = False
    predictor: str | None = None  # "words" or "context"; None: context on a layout with offer keys
    language_model: str | None = None  # a Hugging Face name or a folder
    phrases: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Resumption:
    """What a run takes over from the interrupted run that it continues."""

    folder: Path
    first_block: int
    sitting: str
    simulated: bool
    models: Mapping[int, Path]  # by block: what that block's decoder had learned


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """One run. Spelling has a `layout`; an image stream has none."""

    protocol: Protocol
    layout: Layout | None
    seed: int
    protocol_file: str | None = None  # the value of --protocol
    block_layouts: Mapping[str, Layout] = field(default_factory=dict)  # by the blocks' `layout`
    subject: str = ANONYMOUS
    session: str | None = None
    order: int | None = None  # the row of the Latin square, from 1
    demo: bool = False
    model: Path | None = None
    remember: bool = False  # start from, and save, what was learned about this subject
    images: Path | None = None
    source: Source = Source()
    view: View = View()
    language: Language = Language()
    out: Path | None = None
    resumes: Resumption | None = None
    unattended: bool = False
    controlled: bool = False  # by a program on standard input and output

    @property
    def task(self) -> str:
        return "rsvp" if self.layout is None else "spell"

    @property
    def command(self) -> str:
        """The command that starts such a run, and that resumes it."""
        return "demo" if self.demo else self.task

    @property
    def first_block(self) -> int:
        return self.resumes.first_block if self.resumes else 1

    def layout_of(self, block: Block) -> Layout | None:
        return self.block_layouts.get(block.layout or "", self.layout)

    def tables(self) -> dict[str, dict[str, Any]]:
        """What was asked for, as settings.toml holds it."""
        tables = {
            "run": {
                "subject": self.subject,
                "session": self.session,
                "sitting": self.resumes.sitting if self.resumes else uuid.uuid4().hex,
                "task": self.task,
                "command": self.command,
                "seed": self.seed,
                "order": self.order,
                "first_block": self.first_block,
                "resumes": self.resumes and self.resumes.folder,
                "images": self.images and self.images.resolve(),
                "model": self.model and self.model.resolve(),
                "remember": self.remember,
                "unattended": self.unattended,
            },
            "protocol": self.protocol.model_dump(),
            "source": asdict(self.source),
            "view": asdict(self.view),
        }
        if self.layout is not None:
            files = {name: getattr(self.language, name) for name in LANGUAGE_FILES}
            full_paths = {name: path and path.resolve() for name, path in files.items()}
            tables["language"] = asdict(self.language) | full_paths
        return tables
