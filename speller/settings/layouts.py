"""Layouts by name or from a CSV file."""

import csv
from pathlib import Path

from speller.paths import ASSETS
from stimuli.layout import Key, Layout

DEFAULT_LAYOUT = "alphabetical"


def load_layout(name: str | Path = DEFAULT_LAYOUT) -> Layout:
    """A shipped layout by name, or the user's CSV."""
    path = Path(name) if Path(name).is_file() else ASSETS / "layouts" / f"{name}.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return Layout(
        path.stem,
        tuple(
            Key(
                r["label"],
                float(r["frequency_hz"]),
                float(r["phase_pi"]),
                int(r.get("row", i // 8)),
                int(r.get("column", i % 8)),
            )
            for i, r in enumerate(rows)
        ),
    )
