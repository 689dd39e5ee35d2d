"""Whether the sleeping keyboard wakes or calls, on real EEG of people who look at no key.

    python -m benchmarks.language_sleep [DECODER]

Each file starts a fresh decoder. A stir is a false first selection of the two that waking takes.
"""

import sys

from threadpoolctl import threadpool_limits

from speller.formats.read import read_recordings
from tests.support import DATA
from tests.support.talk import sleep_through

FILES = ("rest/*.edf", "rest-more/*.edf", "labs/faces/*.fif")


def main(decoder="evidence"):
    paths = [path for pattern in FILES for path in sorted(DATA.glob(pattern))]
    recordings = read_recordings(paths, task="async")
    minutes = sum(each.data.shape[1] / each.rate for each in recordings) / 60
    print(f"{len(recordings)} recordings, {minutes:.0f} minutes of real EEG, decoder {decoder}")
    for mode in ("free", "async"):
        rigs = [sleep_through(each, mode=mode, decoder=decoder) for each in recordings]
        rows = [row for rig in rigs for row in rig.rows["trials"]]
        markers = [text for rig in rigs for text, _ in rig.markers]
        first = next(text for text in markers if text.startswith("asleep/"))
        stirs = sum(text.startswith("asleep/") and text != first for text in markers)
        print(
            f"{mode}: {len(rows)} decisions, {sum(row['clear'] for row in rows)} clear, "
            f"{stirs} stirs, {markers.count('awake')} wakings, {markers.count('call')} calls"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
