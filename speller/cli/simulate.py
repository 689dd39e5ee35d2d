"""`speller simulate`."""

import math
import time
from contextlib import suppress
from typing import Annotated

from typer import Option

from speller.cli import options
from speller.errors import UserError
from speller.simulation import DEFAULT_SEED


def simulate(
    stream: Annotated[
        str, Option("--stream", "--name", metavar="NAME", help="The name of the EEG stream.")
    ] = "Simulated",
    text: Annotated[
        str, Option(help="What the person types when no key is cued. Default: they look away.")
    ] = "",
    seed: Annotated[
        int, Option(metavar="N", min=0, help="Chooses the person; they range from weak to strong.")
    ] = DEFAULT_SEED,
    task: Annotated[
        str,
        options.task_option("The cap: 9 channels at the back, or 17 for rsvp."),
    ] = "ssvep",
    layout: options.LayoutName = None,
    rate: Annotated[
        float, Option(metavar="HZ", min=100, max=10_000, help="Samples a second.")
    ] = 250.0,
    duration: Annotated[
        float | None, Option(metavar="S", min=0, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    network: options.Network = False,
    control: Annotated[
        bool, Option("--control", help="For programs: end when standard input closes.")
    ] = False,
) -> None:
    """Publish a simulated person's EEG as an LSL amplifier.

    The person follows any `speller spell` or `speller rsvp`, started before or after this.
    Give both commands the same --layout.
    """
    from speller.acquisition import scope

    scope.configure(network)

    from speller.child import Parent, send_to_parent
    from speller.settings.layouts import load_layout
    from speller.simulation.follower import follow
    from speller.simulation.publisher import Publisher

    seconds = math.inf if duration is None else duration
    if math.isnan(rate) or math.isnan(seconds):
        raise UserError("--rate and --duration take plain numbers, such as 250 and 60.")
    if not stream.strip() or not stream.isprintable():
        raise UserError("--stream needs a name that can be printed, such as Simulated.")
    keyboard = load_layout(layout)
    goal = keyboard.write(keyboard.spell(text))
    command = "rsvp" if task == "rsvp" else "spell"
    publisher = Publisher(stream, seed=seed, rsvp=task == "rsvp", rate=rate)
    _tell(
        f"Stream {stream} carries simulated EEG of person {seed}: "
        f"{len(publisher.subject.channels)} channels at {rate:g} Hz. "
        f"Start `speller {command}` in another terminal. Ctrl-C ends this."
    )
    parent, end = Parent() if control else None, time.monotonic() + seconds
    if parent is not None:
        send_to_parent("ready")

    def going() -> bool:
        return time.monotonic() < end and (parent is None or parent.alive)

    with suppress(KeyboardInterrupt):
        follow(publisher, keyboard, goal=goal, going=going, tell=_tell)


def _tell(line: str) -> None:
    print(line, flush=True)
