"""The keyboard for talking, on a virtual clock."""

from speller.language.editor import Aids, Editor
from speller.language.pages import Pages
from speller.pipeline.messages import TimedDecision
from speller.settings.layouts import load_layout
from speller.tasks.experiment import READING_TIME
from tests.support.rig import Rig

TALK = load_layout("talk")


def silent_aids(layout=TALK, phrases=()):
    return Aids(Pages(layout, phrases), say=lambda _: None, ring=lambda _: None)


class RecordedSubject:
    """Gives a recording's EEG, whatever the screen shows."""

    seed = 0

    def __init__(self, recording):
        self.rate, self.channels, self._data = recording.rate, recording.channels, recording.data
        self.position = 0

    def see(self, *_):
        pass

    def read(self, count):
        self.position += count
        return self._data[:, self.position - count : self.position]


def sleep_through(recording, *, mode, decoder=None, layout=TALK):
    """A run that is asleep from its first trial to the recording's end."""
    rig = Rig(
        {"mode": mode},
        subject=RecordedSubject(recording),
        decoder=decoder,
        layout=layout,
        editors=lambda: Editor(layout, aids=silent_aids(layout)),
    )
    (key,) = layout.with_action("sleep")
    choice = TimedDecision(key=key, sample=0, time=0.0)
    rig.at(READING_TIME + 0.2, lambda: rig.experiment._entry.type(choice))
    rig.at(recording.data.shape[1] / recording.rate - 1, lambda: rig.pressed.append("escape"))
    return rig.run()
