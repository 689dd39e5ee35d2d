"""Everything that was asked of one live run."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from speller.settings import DEFAULT_LANGUAGE
from speller.settings.protocol import Protocol
from stimuli.layout import Layout

ANONYMOUS = "anonymous"


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where the EEG comes from."""

    stream: str | None = None
    channels: str | None = None
    network: bool = False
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


@dataclass(frozen=True, kw_only=True)
class Language:
    """Help with typing. Whether priors are on is part of the protocol."""

    completion: bool = True
    language: str = DEFAULT_LANGUAGE
    words: Path | None = None
    speak: bool = False


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """One run. Spelling has a `layout`; an image stream has none."""

    protocol: Protocol
    layout: Layout | None
    seed: int
    subject: str = ANONYMOUS
    model: Path | None = None
    remember: bool = False  # start from, and save, what was learned about this subject
    images: Path | None = None
    source: Source = Source()
    view: View = View()
    language: Language = Language()
    out: Path | None = None
    first_block: int = 1
    resumes: Path | None = None  # the interrupted run that this one continues
    unattended: bool = False
    controlled: bool = False  # by a program on standard input and output

    def tables(self, *, priors: bool, completion: bool) -> dict[str, dict[str, Any]]:
        """For settings.toml. `priors` and `completion` say what help was really given."""
        tables = {
            "run": {
                "subject": self.subject,
                "task": "rsvp" if self.layout is None else "spell",
                "seed": self.seed,
                "first_block": self.first_block,
                "resumes": self.resumes,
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
            words = self.language.words and self.language.words.resolve()
            language = replace(self.language, completion=completion, words=words)
            tables["language"] = asdict(language) | {"priors": priors}
            tables["layout"] = {"name": self.layout.name, "keys": [*map(asdict, self.layout.keys)]}
        return tables
