"""Continues an interrupted protocol at its next block, in a folder of its own."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from decoders import registry
from speller.errors import UserError
from speller.recording.design import ScheduledBlock, schedule, sitting
from speller.recording.folder import ADAPTED, LEARNED, MODEL
from speller.recording.parts import Part
from speller.recording.runs import Run
from speller.settings.order import block_list
from speller.settings.protocol import Block, Protocol
from speller.settings.protocols import make_protocol
from speller.settings.run import LANGUAGE_FILES, Language, Resumption, RunSettings


def resume_command(settings: Mapping[str, Any]) -> str | None:
    """The command that continues the run with this settings.toml; None if it finished."""
    return None if settings["run"].get("finished") else started_by(settings)


def started_by(settings: Mapping[str, Any]) -> str:
    """`demo`, `spell` or `rsvp`. Format 1 did not store it, but the demo names its stream so."""
    run, stream = settings["run"], settings.get("source", {}).get("stream", "")
    demo = run.get("simulated") and stream.startswith("Simulated-")
    return str(run.get("command") or ("demo" if demo else run["task"]))


def resumed(folder: Path, new: RunSettings) -> RunSettings:
    """The experiment and subject of the run in `folder`, on the amplifier and screen of `new`."""
    run = Run(folder)
    try:
        return _resumed(run, new)
    except (KeyError, ValueError, TypeError) as error:
        raise UserError(
            f"The run in {folder} ended before it began, or its settings are damaged ({error}). "
            "Start the protocol afresh."
        ) from error


def _resumed(run: Run, new: RunSettings) -> RunSettings:
    folder, old = run.folder, run.settings["run"]
    protocol = make_protocol(run.settings["protocol"], source=str(folder))
    listed = block_list(protocol, seed=old["seed"], order=old.get("order"))
    blocks = list(zip(listed, schedule(run), strict=True))
    done = [entry.block for _, entry in blocks if entry.finished]
    first_block = max(done, default=old["first_block"] - 1) + 1
    if first_block > len(blocks):
        raise UserError(f"The run in {folder} finished its last block. Start a new run instead.")
    simulated = bool(old.get("simulated"))
    if (new.demo and not simulated) or (not new.demo and old["task"] != new.task):
        command = started_by(run.settings)
        raise UserError(f'Continue this run with: speller {command} --resume "{folder}"')
    if new.protocol_file and not any(map(_is_code, (b.decoder for b in protocol.blocks))):
        raise UserError("--resume takes --protocol from the interrupted run. Leave it out.")

    numbers = {entry.part for _, entry in blocks}
    parts = {n: Part(run, n) if "parts" in run.settings else run for n in numbers}
    layouts = {block.layout or "": parts[entry.part].layout() for block, entry in blocks}
    models = {n: _latest_model(p.path if isinstance(p, Part) else folder) for n, p in parts.items()}
    source = run.settings["source"]
    return replace(
        new,
        protocol=_with_decoders(protocol, blocks, new.protocol),
        layout=layouts.get("", run.layout()),
        block_layouts={name: layout for name, layout in layouts.items() if name and layout},
        subject=old["subject"],
        session=old.get("session"),
        order=old.get("order"),
        seed=old["seed"],
        remember=old.get("remember", False),
        images=new.images or (Path(old["images"]) if "images" in old else None),
        source=replace(
            new.source,
            channels=new.source.channels or source.get("channels"),
            private=new.source.private or source.get("private", False),
        ),
        language=_language(run.settings.get("language", {}), new.language),
        resumes=Resumption(
            folder=folder.resolve(),
            first_block=first_block,
            sitting=sitting(run),
            simulated=simulated,
            models={entry.block: file for _, entry in blocks if (file := models[entry.part])},
        ),
    )


def _with_decoders(
    protocol: Protocol, blocks: list[tuple[Block, ScheduledBlock]], new: Protocol
) -> Protocol:
    """The protocol with the decoder that it was run with, unless `new` names another.

    A decoder in a Python file must be named again, so that opening a run folder never runs code.
    """
    named = {
        Path(name).name: name
        for name in (new.decoder, *(block.decoder for block in new.blocks))
        if name
    }

    def allowed(decoder: str | None, option: str) -> str | None:
        if decoder is None or not _is_code(decoder):
            return decoder
        if Path(decoder).name not in named:
            raise UserError(
                f"This run was decoded by the code in {decoder}, which is run only if you name "
                f"it. Add {option}."
            )
        return named[Path(decoder).name]

    decoder = new.decoder or allowed(protocol.decoder, "--decoder with that file")
    for block, entry in blocks:
        if decoder is None and block.decoder is None:  # it came from --model, or is the default
            decoder = registry.find(protocol.for_block(block).task, entry.decoder).name
    own = [
        block.model_copy(update={"decoder": allowed(block.decoder, "--protocol with its file")})
        for block in protocol.blocks
    ]
    return protocol.model_copy(update={"decoder": decoder, "blocks": tuple(own)})


def _is_code(decoder: str | None) -> bool:
    return (decoder or "").lower().endswith(".py")


def _latest_model(folder: Path) -> Path | None:
    return next((p for name in (ADAPTED, LEARNED, MODEL) if (p := folder / name).is_file()), None)


def _language(stored: Mapping[str, Any], new: Language) -> Language:
    """As it was, with the files that were given anew."""
    values = {f.name: stored[f.name] for f in fields(Language) if f.name in stored}
    for name in LANGUAGE_FILES:
        values[name] = getattr(new, name) or (Path(values[name]) if name in values else None)
    return Language(**values)
