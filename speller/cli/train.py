"""`speller train`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from speller.cli import options, replay_options
from speller.errors import UserError
from speller.terminal import loading


def train(
    files: replay_options.Recordings,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write, such as me.npz.")],
    task: replay_options.TaskOption = None,
    decoder: Annotated[
        str | None,
        Option(metavar="NAME", help="A name from `speller decoders`, or your own FILE.py."),
    ] = None,
    layout: replay_options.RecordedLayout = None,
    channels: options.Channels = None,
    events: replay_options.Events = "",
    stream: replay_options.RecordedStream = None,
    window: replay_options.Window = None,
    align: replay_options.Align = True,
    refresh: replay_options.Refresh = None,
) -> None:
    """Fit a decoder on labelled recordings, of this subject or of others."""
    loading()
    from rich.console import Console

    from speller.evaluation.training import train as fit
    from speller.formats.inputs import check_destination

    check_destination(out, option="--out")
    _refuse_to_replace_other_file(out)
    errors = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    with errors.status("Training"):
        model = fit(
            files,
            decoder=decoder,
            task=task,
            layout=layout,
            channels=channels,
            events=events,
            stream=stream,
            window=window,
            align=align,
            refresh=refresh,
            notify=errors.print,
        )
    try:
        model.save(out)
    except OSError as error:
        raise UserError(
            f"The model cannot be written to {out} ({error.strerror}). Choose another --out."
        ) from error
    print(
        f"Trained {model.decoder} for {len(model.labels)} "
        f"{'classes' if model.task == 'rsvp' else 'keys'}, on {len(model.channels)} channels "
        f"at {model.rate:g} Hz. Use it with: --model {out}"
    )


def _refuse_to_replace_other_file(out: Path) -> None:
    """A slip in `--out` must not cost a recording. An older model may be replaced."""
    from decoders.errors import DecoderError
    from decoders.model import Model

    if out.is_file() and out.stat().st_size:
        try:
            Model.load(out)
        except DecoderError as error:
            raise UserError(
                f"{out} exists and is no model, so it is left alone. Choose another --out."
            ) from error
