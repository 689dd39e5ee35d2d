"""A live run as the operator sees it in the terminal: notices, the report, and a summary."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from speller.acquisition import scope
from speller.errors import RunError
from speller.live.plan import Plan
from speller.paths import record_run
from speller.recording.folder import RunFolder
from speller.terminal import note, progress

if TYPE_CHECKING:
    from speller.live.session import WatcherFactory


def launch(plan: Plan, make_watchers: "WatcherFactory" = lambda *_: []) -> None:
    """Run the plan, to its report."""
    settings = plan.settings
    scope.configure(settings.source.network)
    from speller.live.session import LiveRun  # loads LSL, whose scope had to be set first

    folder = RunFolder.create(settings.out, subject=settings.subject)
    record_run(folder.path)  # now, so that a run that is killed can be found too
    try:
        outcome = LiveRun(plan, folder, note).run(make_watchers)
    finally:
        folder.discard_if_empty()

    out = sys.stderr if settings.controlled else sys.stdout
    if outcome.text:
        _say(f"Typed: {outcome.text}", out)
    _say(f"The run is saved in {folder.path}", out)
    if not outcome.finished and settings.protocol.block_count > 1:
        _say(f'To go on with it: speller {settings.command} --resume "{folder.path}"', out)
    if (report := _report(folder.path)) is not None:
        _say(f"Its report is {report}", out)
    if outcome.failure is not None:
        raise RunError(outcome.failure) from outcome.cause


def _say(text: str, out: TextIO) -> None:
    with suppress(OSError):  # the run is saved even if its terminal or launcher has gone
        print(text, file=out, flush=True)


def _report(folder: Path) -> Path | None:
    """A report that fails, as on a full disk, must not hide how the run ended."""
    progress("Writing the report")
    from speller.report.run import write_report

    try:
        return write_report(folder)
    except Exception as error:
        note(f'There is no report yet ({error}). Make it with: speller report "{folder}"')
        return None
