"""The settings that the options of `demo`, `spell` and `rsvp` amount to."""

import secrets
from typing import Any

from speller.cli import options
from speller.cli.live_options import AmplifierOptions, ImageOptions, RunOptions, SpellingOptions
from speller.errors import UserError
from speller.settings.layouts import load_layout
from speller.settings.order import square_row
from speller.settings.protocols import load_protocol, make_protocol
from speller.settings.run import ANONYMOUS, Language, RunSettings, Source, View
from speller.settings.textfiles import read_text

# The options of a run and its keyboard that may accompany --resume.
_GIVEN_ANEW = (
    *("resume", "out", "yes", "control", "private"),
    *("decoder", "model", "protocol", "channels", "words", "phrases"),
    *("windowed", "size", "screen", "gamma", "patch", "allow_unsynced", "width_cm", "distance_cm"),
)


def make_settings(
    run: RunOptions,
    *,
    defaults: dict[str, Any],
    spelling: SpellingOptions | None = None,
    images: ImageOptions | None = None,
    amplifier: AmplifierOptions | None = None,
) -> RunSettings:
    """The protocol file, or else `defaults`, overridden by the options that were given."""

    keys, rig = spelling or SpellingOptions(), amplifier or AmplifierOptions()
    text = _text(keys)
    if run.resume:
        _refuse_changes(run, keys)
    shaped = (keys.mode, text, run.blocks, run.trials)
    if run.protocol and any(value is not None for value in shaped):
        raise UserError("A protocol sets its own mode, text, blocks and trials. Leave those out.")
    base = load_protocol(run.protocol).model_dump() if run.protocol else defaults
    block = _given(text=text, repeat=run.blocks, trials=run.trials)
    timing = _given(
        cue=keys.cue,
        flicker=keys.flicker,
        feedback=run.feedback,
        min_gap=keys.min_gap,
        max_gap=keys.max_gap,
    )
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
            width_cm=run.width_cm,
            distance_cm=run.distance_cm,
        ),
        language=Language(
            completion=keys.completion,
            language=keys.language,
            words=keys.words,
            speak=keys.speak,
            phrases=keys.phrases,
            predictor=keys.predictor and keys.predictor.value,
            language_model=keys.language_model,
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

    text = keys.text
    if keys.text_file is not None:
        if text is not None:
            raise UserError("--text and --text-file both give the text. Leave out one.")
        text = " ".join(read_text(keys.text_file, what="text").split())
    if text == "":
        raise UserError("The text is empty. Give some, or leave the option out.")
    return text
