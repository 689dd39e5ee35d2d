"""The measures by which reports compare conditions and decoders, as they are named and shown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from decoders.metrics import GAZE_SHIFT
from speller.evaluation.tables import MISSING
from speller.report.page import Table

Values = Mapping[str, float | int | None]


@dataclass(frozen=True)
class Measure:
    """One field of the scores. No measure is negative."""

    field: str
    name: str
    unit: str = ""
    decimals: int = 1
    highest: float | None = None  # in its unit

    @property
    def label(self) -> str:
        """For an axis or a column."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, values: Values) -> float | None:
        """The measure in its unit, if the values have it."""
        value = values.get(self.field)
        return None if value is None else value * (100 if self.unit == "%" else 1)

    def text(self, value: float | None) -> str:
        """A value in its unit, with a true minus sign."""
        return MISSING if value is None else f"{value:z.{self.decimals}f}".replace("-", "\u2212")


ACCURACY = Measure("accuracy", "Accuracy", "%", highest=100)
SECONDS = Measure("seconds", "Decision time", "s", decimals=2)
ITR_AS_RUN = Measure("itr_as_run", "ITR as run", "bits/min")
ITR = Measure("itr", f"ITR with a {GAZE_SHIFT:g} s gap", "bits/min")
MEASURES = (
    ITR_AS_RUN,
    ACCURACY,
    SECONDS,
    ITR,
    Measure("correct_per_minute", "Correct characters", "/min"),
    Measure("characters_per_minute", "All characters", "/min"),
    Measure("selections_per_character", "Selections a character", decimals=2),
    Measure("error_rate", "Remaining errors", "%", highest=100),
    Measure("auc", "AUC", decimals=3, highest=1),
    Measure("tpr", "True positives", "%", highest=100),
    Measure("fpr", "False positives", "%", highest=100),
    Measure("false_per_minute", "False selections at rest", "/min", decimals=2),
)


def measures_in(rows: Iterable[Values]) -> list[Measure]:
    """The measures that at least one of the rows has, the most telling first."""
    listed = list(rows)
    return [one for one in MEASURES if any(one.of(values) is not None for values in listed)]


def values_table(headings: Sequence[str], rows: Sequence[tuple[Sequence[str], Values]]) -> Table:
    """A table whose rows begin with some names, and go on with the trials and each measure."""
    measures = measures_in(values for _, values in rows)
    cells = [
        [*names, str(values["trials"]), *(one.text(one.of(values)) for one in measures)]
        for names, values in rows
    ]
    columns = [*headings, "Trials", *(one.label for one in measures)]
    return Table(columns, cells, text_columns=len(headings))
