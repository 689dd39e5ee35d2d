"""Continues an interrupted protocol at its next block, in a folder of its own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from decoders import registry
from speller.errors import UserError
from speller.recording.folder import ADAPTED, LEARNED, MODEL
from speller.recording.runs import Run
from speller.settings.protocols import make_protocol
from speller.settings.run import Language, RunSettings


def resumed(folder: Path, new: RunSettings) -> RunSettings:
    """The experiment and subject of the run in `folder`, on the amplifier and screen of `new`."""
    run = Run(folder)
    try:
        old, language = run.settings["run"], _language(run.settings.get("language"))
        protocol = make_protocol(run.settings["protocol"], source=str(folder))
        done = [int(row["block"]) for row in run.table("blocks")]
        first_block = max(done, default=old["first_block"] - 1) + 1
        decoder, channels = run.settings["decoder"]["name"], run.settings["source"].get("channels")
        subject, seed, command = old["subject"], old["seed"], old["task"]
    except (KeyError, ValueError) as error:
        raise UserError(
            f"The run in {folder} ended before it began, or its settings are damaged ({error}). "
            "Start the protocol afresh."
        ) from error
    if first_block > protocol.block_count:
        raise UserError(f"The run in {folder} finished its last block. Start a new run instead.")
    if (protocol.mode == "rsvp") != (new.layout is None):
        raise UserError(f'Continue this run with: speller {command} --resume "{folder}"')
    if new.protocol.decoder is None and (protocol.decoder or "").lower().endswith(".py"):
        raise UserError(
            f"This run was decoded by the code in {protocol.decoder}, which is run only if you "
            "name it. Add --decoder with that file."
        )
    # Only a built-in decoder is taken over, so a run folder can never make us run a file.
    decoder = new.protocol.decoder or registry.find(protocol.task, decoder).name
    models = [folder / name for name in (ADAPTED, LEARNED, MODEL)]
    return replace(
        new,
        protocol=protocol.model_copy(update={"decoder": decoder}),
        layout=run.layout(),
        subject=subject,
        seed=seed,
        model=next((path for path in models if path.is_file()), None),
        remember=old.get("remember", False),
        images=new.images or (Path(old["images"]) if "images" in old else None),
        source=replace(new.source, channels=new.source.channels or channels),
        language=replace(language, words=new.language.words or language.words),
        first_block=first_block,
        resumes=folder.resolve(),
    )


def _language(table: dict[str, Any] | None) -> Language:
    if table is None:
        return Language()
    return Language(
        completion=table["completion"],
        language=table["language"],
        words=Path(table["words"]) if "words" in table else None,
        speak=table["speak"],
    )
