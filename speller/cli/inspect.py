"""`speller inspect`."""

import json as json_format
import sys
from contextlib import redirect_stdout
from dataclasses import asdict

from speller.cli import options, replay_options
from speller.errors import UserError
from speller.terminal import loading


def inspect(
    files: replay_options.Recordings,
    task: replay_options.TaskOption = None,
    layout: replay_options.RecordedLayout = None,
    channels: options.Channels = None,
    events: replay_options.Events = "",
    stream: replay_options.RecordedStream = None,
    json: options.Json = False,
) -> None:
    """Say what is understood of recordings, and how to evaluate them."""
    loading()
    from speller.formats.inputs import find_recordings
    from speller.formats.inspection import Inspector

    given = {
        "task": task,
        "layout": layout,
        "channels": channels,
        "events": events,
        "stream": stream,
    }
    inspector = Inspector({name: value for name, value in given.items() if value})
    inspections, unreadable = [], []
    for path in find_recordings(files):
        try:
            with redirect_stdout(sys.stderr):  # whatever a library prints must not spoil the JSON
                found = inspector.inspect(path)
        except UserError as error:
            unreadable.append(str(error))
            continue
        inspections += found
        for inspection in [] if json else found:
            print(inspection.text(), end="\n\n", flush=True)
    if json:
        print(json_format.dumps({"recordings": [asdict(one) for one in inspections]}))
    if unreadable:
        raise UserError("\n".join(unreadable))
