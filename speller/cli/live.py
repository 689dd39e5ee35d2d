"""`speller demo`, `speller spell` and `speller rsvp`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

from speller.cli.live_options import (
    AmplifierOptions,
    ImageOptions,
    Mode,
    RunOptions,
    SpellingOptions,
)
from speller.cli.options import task_option
from speller.errors import UserError
from speller.simulation import DEFAULT_SEED
from speller.terminal import progress

PHRASE = "HELLO WORLD"  # what the demo types when there is no display, and so no mouse
_RSVP = {"mode": "rsvp", "timing": {"feedback": 3.0}, "blocks": [{"repeat": 3, "trials": 10}]}
_RSVP_DEMO = _RSVP | {"blocks": [{"trials": 3}]}


@dataclass(kw_only=True)
class DemoOptions:
    task: Annotated[
        str | None,
        task_option("The keyboard in trials (default) or self-paced, or the image stream."),
    ] = None


def _grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a function of option groups into a function of their fields, which Typer can read."""
    groups = {name: p.annotation for name, p in inspect.signature(command).parameters.items()}

    def flat(**values: Any) -> None:
        command(
            *(group(**{f.name: values[f.name] for f in fields(group)}) for group in groups.values())
        )

    parameters = [p for g in groups.values() for p in inspect.signature(g).parameters.values()]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    return flat


@_grouped
def demo(
    choice: DemoOptions, run: RunOptions, spelling: SpellingOptions, images: ImageOptions
) -> None:
    """Try it all on simulated EEG.

    With --text, a simulated person types it; otherwise the mouse pointer is their gaze.
    --seed picks the person.
    """
    progress("Loading")
    from speller.cli.live_settings import make_settings
    from speller.live.demo import run_demo
    from speller.live.resume import resumed
    from speller.live.xvfb import has_display
    from speller.recording.folder import read_settings
    from speller.settings.protocols import load_protocol

    if not run.resume:
        seed = DEFAULT_SEED if run.seed is None else run.seed
        run = replace(run, seed=seed, subject=run.subject or f"simulated-{seed}")
    rsvp = choice.task == "rsvp"
    if choice.task == "async" and not (run.protocol or run.resume):
        spelling.mode = spelling.mode or Mode.ASYNC
    if choice.task is None and run.protocol:
        rsvp = load_protocol(run.protocol).mode == "rsvp"
    elif run.resume:
        rsvp = read_settings(run.resume).get("run", {}).get("task") == "rsvp"
    if rsvp:
        if spelling != SpellingOptions():
            raise UserError("The image stream has no keyboard. Leave out the spelling options.")
        settings = make_settings(run, images=images, defaults=_RSVP_DEMO)
    else:
        if images.images is not None:
            raise UserError("--images is for the image stream. Add --task rsvp.")
        defaults: dict[str, Any] = {"mode": Mode.FREE.value}
        if not has_display():
            defaults["blocks"] = [{"text": PHRASE}]
        settings = make_settings(run, spelling=spelling, defaults=defaults)
    settings = replace(settings, demo=True)
    run_demo(resumed(run.resume, settings) if run.resume else settings)


@_grouped
def spell(amplifier: AmplifierOptions, run: RunOptions, spelling: SpellingOptions) -> None:
    """Type on the flickering keyboard, with a real subject.

    The mode is cued if there is a --text, and otherwise free. P pauses; Esc saves and ends.
    """
    mode = Mode.CUED if spelling.text or spelling.text_file else Mode.FREE
    defaults = {"mode": mode.value}
    _run(run, spelling=spelling, amplifier=amplifier, defaults=defaults)


@_grouped
def rsvp(amplifier: AmplifierOptions, run: RunOptions, images: ImageOptions) -> None:
    """Find targets in a stream of ten images a second, with a real subject.

    By default there are 3 blocks of 10 trials. Without --model, the first block is learned from.
    """
    _run(run, images=images, amplifier=amplifier, defaults=_RSVP)


def _run(run: RunOptions, **groups: Any) -> None:
    progress("Loading")
    from speller.cli.live_settings import make_settings
    from speller.live.launch import launch
    from speller.live.plan import make_plan
    from speller.live.resume import resumed

    settings = make_settings(run, **groups)
    launch(make_plan(resumed(run.resume, settings) if run.resume else settings))
