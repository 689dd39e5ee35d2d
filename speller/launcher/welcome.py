"""What the launcher shows while it has no EEG: where to begin."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFrame, QGridLayout, QPushButton, QVBoxLayout, QWidget

from speller.launcher import activities, style
from speller.launcher.form import BOARD, REHEARSAL

# Each card's title and text, and its links: a caption, an activity, and a choice of amplifier.
_CARDS = (
    (
        "1  Try it",
        "The whole loop on simulated EEG. It needs no amplifier.",
        [
            ("Spell", activities.DEMO, ""),
            ("Talk", activities.TALKING_DEMO, ""),
            ("Find images", activities.IMAGE_DEMO, ""),
        ],
    ),
    (
        "2  Set up the screen",
        "Once for each screen: measure its timing and, if you can, its gamma and its delay.",
        [("Calibrate", activities.CALIBRATION, "")],
    ),
    (
        "3  Rehearse",
        "Go through a real session, its breaks and its report, with a simulated person in the "
        "chair.",
        [
            ("Rehearse spelling", activities.SPELLING, REHEARSAL),
            ("Rehearse an image stream", activities.IMAGE_STREAM, REHEARSAL),
        ],
    ),
    (
        "4  Run a subject",
        "Start the amplifier's LSL program, and its signal appears here. Some boards need no "
        "program.",
        [
            ("Use an LSL stream", activities.SPELLING, ""),
            ("Connect an OpenBCI, Unicorn or Muse", activities.SPELLING, BOARD),
        ],
    ),
)


class Welcome(QWidget):
    picked = pyqtSignal(str, str)  # an activity, and a choice of amplifier

    def __init__(self) -> None:
        super().__init__()
        self.links: dict[str, QPushButton] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 6, 0, 0)
        grid.setSpacing(10)
        for index, (title, text, links) in enumerate(_CARDS):
            card = QFrame(objectName="card")
            column = QVBoxLayout(card)
            column.setContentsMargins(18, 14, 18, 10)
            column.setSpacing(2)
            column.addWidget(style.label(title, "title"))
            column.addSpacing(4)
            column.addWidget(style.label(text, "hint"))
            column.addSpacing(8)
            for caption, *choice in links:
                link = self.links[caption] = style.link_button(f"{caption}  \u203a")
                link.clicked.connect(lambda _, choice=choice: self.picked.emit(*choice))
                column.addWidget(link)
            column.addStretch()
            grid.addWidget(card, *divmod(index, 2))
            grid.setColumnStretch(index % 2, 1)
            grid.setRowStretch(index // 2, 1)
