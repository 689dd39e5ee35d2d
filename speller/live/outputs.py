"""What a run tells the outside: markers and text over LSL, speech, and its own folder."""

from collections.abc import Mapping

from pylsl import local_clock

from speller.acquisition.outlets import TextOutlet
from speller.acquisition.stream import MARKER_STREAM, TEXT_STREAM
from speller.language.speech import Speaker
from speller.recording.recorder import Recorder
from speller.recording.tsv import Cell

BOARD_IS_PUBLISHED = (
    "The markers and the text are private, but the board's EEG still reaches this run as an LSL "
    "stream, which other programs can open."
)


class Outlets:
    """Our LSL streams. They open before the EEG is sought, so that listeners can attach.

    A `private` run has none.
    """

    def __init__(self, *, private: bool = False) -> None:
        self.markers = None if private else TextOutlet(MARKER_STREAM, "Markers")
        self.text = None if private else TextOutlet(TEXT_STREAM, "Text")


class Outputs:
    """Passes each result of a task to the outlets, the recorder and the speaker. Never waits."""

    def __init__(self, outlets: Outlets, recorder: Recorder, speaker: Speaker | None) -> None:
        self._outlets, self._recorder, self._speaker = outlets, recorder, speaker
        self.scored = self.right = 0  # trials with a known target, and those decided rightly

    def marker(self, text: str, time: float) -> None:
        if self._outlets.markers is not None:
            self._outlets.markers.push(text, time)
        self._recorder.marker(text, time)

    def row(self, table: str, values: Mapping[str, Cell]) -> None:
        if table == "trials" and values.get("truth") and values.get("key"):
            self.scored += 1
            self.right += values["truth"] == values["key"]
        self._recorder.row(table, values)

    def typed(self, text: str) -> None:
        if self._outlets.text is not None:
            self._outlets.text.push(text, local_clock())
        self._recorder.typed(text)
        if self._speaker is not None:
            self._speaker.update(text)
