"""The options of `demo`, `spell` and `rsvp`, in groups."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from speller.cli import options
from speller.cli.calibrate import DistanceCm, WidthCm
from speller.settings import DEFAULT_LANGUAGE


class Mode(StrEnum):
    CUED = "cued"
    FREE = "free"
    ASYNC = "async"


class PredictorName(StrEnum):
    WORDS = "words"
    CONTEXT = "context"


def _mode_named(name: str) -> Mode:
    try:
        return Mode(name.strip().lower().replace("self-paced", "async"))
    except ValueError:
        raise BadParameter(f"There is no mode {name!r}. Choose cued, free or async.") from None


def _seconds(text: str) -> Any:
    return Option(help=text, metavar="SECONDS")


@dataclass(kw_only=True)
class RunOptions:
    """For every live run."""

    subject: Annotated[
        str | None, Option(metavar="ID", help="The subject's code, such as S01.")
    ] = None
    session: Annotated[
        str | None, Option(metavar="ID", help="Which of the subject's visits this is, such as 2.")
    ] = None
    protocol: Annotated[
        str | None,
        Option(
            metavar="NAME|TOML",
            help="Run a whole experiment: calibration, benchmark, wrc2021-ssvep, wrc2022-async, "
            "wrc2021-rsvp, or your own file.",
        ),
    ] = None
    order: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="In a counterbalanced protocol: the row of its Latin square. "
            "Default: by the number in --subject.",
        ),
    ] = None
    resume: Annotated[
        Path | None,
        Option(metavar="RUN", help="Continue the protocol of this run folder at its next block."),
    ] = None
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run's folder, new or empty. Default: one under ./runs."),
    ] = None
    seed: options.Seed = None
    yes: options.Yes = False
    blocks: Annotated[int | None, Option(help="How many blocks to run.", metavar="N", min=1)] = None
    trials: Annotated[
        int | None, Option(help="How many trials a block has.", metavar="N", min=1)
    ] = None
    feedback: Annotated[float | None, _seconds("How long a result shows. Default: 1.")] = None
    decoder: Annotated[
        str | None,
        Option(metavar="NAME", help="One of `speller decoders`. Default: evidence, or erp."),
    ] = None
    model: options.ModelFile = None
    remember: Annotated[
        bool,
        Option(
            "--remember",
            help="Start from what was learned about this subject, and keep it for next time.",
        ),
    ] = False
    channels: options.Channels = None
    windowed: options.Windowed = False
    size: options.Size = None
    screen: options.Screen = 0
    gamma: options.Gamma = None
    width_cm: WidthCm = None
    distance_cm: DistanceCm = None
    patch: Annotated[
        bool, Option("--patch", help="Flash a corner at each onset, for a photodiode.")
    ] = False
    allow_unsynced: Annotated[
        bool, Option("--allow-unsynced", help="Run even if the screen's timing is unreliable.")
    ] = False
    private: options.Private = False
    control: options.Control = False


@dataclass(kw_only=True)
class AmplifierOptions:
    """For a real subject."""

    stream: options.Stream = None
    network: options.Network = False
    board: options.BoardName = None
    board_port: options.BoardPort = None
    board_address: options.BoardAddress = None
    board_file: options.BoardFile = None
    electrodes: options.Electrodes = None
    latency: Annotated[
        float | None,
        Option(
            metavar="MS",
            min=-200,
            max=400,
            help="How late this screen and amplifier are. "
            "Default: as calibrated, else the delay that the stream declares, else 0.",
        ),
    ] = None


@dataclass(kw_only=True)
class SpellingOptions:
    """For the keyboard."""

    mode: Annotated[
        Mode | None,
        Option(
            help="cued: look at marked keys. free: type in trials. async: type at your own pace.",
            parser=_mode_named,
            metavar="cued|free|async",
        ),
    ] = None
    text: Annotated[
        str | None, Option(help="What is cued, or is to be copied.", metavar="TEXT")
    ] = None
    text_file: Annotated[Path | None, Option(help="Take --text from a file.", metavar="FILE")] = (
        None
    )
    layout: options.LayoutName = None
    cue: Annotated[float | None, _seconds("The time to find the next key. Default: 1.")] = None
    flicker: Annotated[float | None, _seconds("The longest flicker. Default: 4.")] = None
    min_gap: Annotated[
        float | None,
        _seconds("In free mode: the shortest time to find the next key. Default on talk: 1.2."),
    ] = None
    max_gap: Annotated[float | None, _seconds("And the longest. Default on talk: 3.")] = None
    window: Annotated[
        float | None, _seconds("Decide on this much EEG. Default: as soon as it is sure.")
    ] = None
    false_per_minute: Annotated[
        float | None,
        Option(help="In async mode: tolerated false selections a minute.", metavar="RATE"),
    ] = None
    priors: Annotated[
        bool | None,
        Option(help="Let likely letters need less flicker. Default: on, unless cued."),
    ] = None
    completion: Annotated[bool, Option(help="Offer words, except in cued mode.")] = True
    language: Annotated[str, Option(help="Of priors and words, such as de.", metavar="CODE")] = (
        DEFAULT_LANGUAGE
    )
    words: Annotated[
        Path | None, Option(help="Your own words and names, to be offered.", metavar="FILE")
    ] = None
    phrases: Annotated[
        Path | None,
        Option(help="Your own phrases, one a line, for the phrases page.", metavar="FILE"),
    ] = None
    predictor: Annotated[
        PredictorName | None,
        Option(
            case_sensitive=False,
            help="context offers the next word from the whole sentence. "
            "Default: context on the talk layout, else words.",
        ),
    ] = None
    language_model: Annotated[
        str | None, Option(help="The model of --predictor context.", metavar="NAME|DIR")
    ] = None
    speak: Annotated[bool, Option("--speak", help="Speak each finished sentence.")] = False


@dataclass(kw_only=True)
class ImageOptions:
    """For the image stream."""

    images: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Your images: a folder named background, and one for each target class.",
        ),
    ] = None
