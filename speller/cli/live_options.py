"""The options of `demo`, `spell` and `rsvp`, in groups, and the settings that they amount to."""

import secrets
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from speller.cli import options
from speller.errors import UserError
from speller.settings import DEFAULT_LANGUAGE

if TYPE_CHECKING:
    from speller.settings.run import RunSettings

# The options of a run and its keyboard that may accompany --resume.
_GIVEN_ANEW = (
    *("out", "yes", "control", "decoder", "model", "protocol", "channels", "words", "phrases"),
    *("resume", "private"),
    *("windowed", "size", "screen", "gamma", "patch", "allow_unsynced"),
)


class Mode(StrEnum):
    CUED = "cued"
    FREE = "free"
    ASYNC = "async"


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
    completion: Annotated[bool, Option(help="Offer words on digit keys, except in cued mode.")] = (
        True
    )
    language: Annotated[str, Option(help="Of priors and words, such as de.", metavar="CODE")] = (
        DEFAULT_LANGUAGE
    )
    words: Annotated[
        Path | None, Option(help="Your own words and names, to be offered.", metavar="FILE")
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


def make_settings(
    run: RunOptions,
    *,
    defaults: dict[str, Any],
    spelling: SpellingOptions | None = None,
    images: ImageOptions | None = None,
    amplifier: AmplifierOptions | None = None,
) -> "RunSettings":
    """The protocol file, or else `defaults`, overridden by the options that were given."""
    from speller.settings.layouts import load_layout
    from speller.settings.order import square_row
    from speller.settings.protocols import load_protocol, make_protocol
    from speller.settings.run import ANONYMOUS, Language, RunSettings, Source, View

    keys, rig = spelling or SpellingOptions(), amplifier or AmplifierOptions()
    text = _text(keys)
    if run.resume:
        _refuse_changes(run, keys)
    shaped = (keys.mode, text, run.blocks, run.trials)
    if run.protocol and any(value is not None for value in shaped):
        raise UserError("A protocol sets its own mode, text, blocks and trials. Leave those out.")
    base = load_protocol(run.protocol).model_dump() if run.protocol else defaults
    block = _given(text=text, repeat=run.blocks, trials=run.trials)
    timing = _given(cue=keys.cue, flicker=keys.flicker, feedback=run.feedback)
    values = base | _given(
        mode=keys.mode and keys.mode.value,
        decoder=run.decoder,
        layout=keys.layout,
        window=keys.window,
        false_per_minute=keys.false_per_minute,
        priors=keys.priors,
        timing=base.get("timing", {}) | timing,
        blocks=[old | block for old in base.get("blocks", [{}])],
    )
    protocol = make_protocol(values, source="In the options")
    if (protocol.mode == "rsvp") == (images is None):
        command = "rsvp" if protocol.mode == "rsvp" else "spell"
        raise UserError(f"{run.protocol} is a protocol for `speller {command}`. Run it with that.")
    subject = _identifier(run.subject, "--subject", "S01") or ANONYMOUS
    layouts = [] if protocol.mode == "rsvp" else [b.layout for b in protocol.blocks if b.layout]
    return RunSettings(
        protocol=protocol,
        protocol_file=run.protocol,
        layout=None if protocol.mode == "rsvp" else load_layout(protocol.layout),
        block_layouts={name: load_layout(name) for name in dict.fromkeys(layouts)},
        seed=secrets.randbelow(10**6) if run.seed is None else run.seed,
        subject=subject,
        session=_identifier(run.session, "--session", "2") or None,
        order=None if run.resume else square_row(protocol, subject=subject, given=run.order),
        model=run.model,
        remember=run.remember,
        images=images.images if images else None,
        source=Source(
            stream=rig.stream,
            channels=run.channels,
            network=rig.network,
            board=options.parse_board(
                rig.board,
                port=rig.board_port,
                address=rig.board_address,
                file=rig.board_file,
                electrodes=rig.electrodes,
                stream=rig.stream,
            ),
            private=run.private,
            latency=None if rig.latency is None else rig.latency / 1000,
        ),
        view=View(
            size=options.parse_size(run.size),
            windowed=run.windowed,
            screen=run.screen,
            gamma=run.gamma,
            patch=run.patch,
            allow_unsynced=run.allow_unsynced,
        ),
        language=Language(
            completion=keys.completion, language=keys.language, words=keys.words, speak=keys.speak
        ),
        out=run.out,
        unattended=run.yes,
        controlled=run.control,
    )


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _refuse_changes(run: RunOptions, keys: SpellingOptions) -> None:
    """A resumed run is the same experiment, so an option that would alter it is a mistake."""
    unset = vars(RunOptions()) | vars(SpellingOptions())
    for name, value in (vars(run) | vars(keys)).items():
        if name not in _GIVEN_ANEW and value != unset[name]:
            raise UserError(
                f"--resume takes --{name.replace('_', '-')} from the interrupted run. Leave it out."
            )


def _identifier(text: str | None, option: str, example: str) -> str:
    name = (text or "").strip()
    if len(name.encode(errors="replace")) > 64 or not name.isprintable():
        raise UserError(f"{option} must be one short line, such as {example}. Shorten it.")
    return name


def _text(keys: SpellingOptions) -> str | None:
    from speller.settings.textfiles import read_text

    text = keys.text
    if keys.text_file is not None:
        if text is not None:
            raise UserError("--text and --text-file both give the text. Leave out one.")
        text = " ".join(read_text(keys.text_file, what="text").split())
    if text == "":
        raise UserError("The text is empty. Give some, or leave the option out.")
    return text
