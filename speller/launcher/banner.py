"""The strip across the top of the launcher: a wait, a result, an error, or the user's call."""

from collections.abc import Callable
from typing import Literal

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QGridLayout, QProgressBar, QPushButton

from speller.launcher import style

Kind = Literal["waiting", "good", "doubtful", "bad", "call"]  # styles in `style.SHEET`
Action = tuple[str, Callable[[], object]]  # a button's caption, and what it does
_LONGEST = 1200  # characters


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.body = style.label(kind="title"), style.label(kind="body")
        self.title.setWordWrap(True)  # or a long one would widen the window
        self.body.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = QPushButton()
        self._action: Action | None = None
        self.button.clicked.connect(lambda: self._action and self._action[1]())
        self._bar = QProgressBar(maximum=0, textVisible=False)
        grid = QGridLayout(self)
        grid.setContentsMargins(16, 10, 12, 10)
        grid.addWidget(self.title, 0, 0)
        grid.addWidget(self.body, 1, 0)
        grid.addWidget(self.button, 0, 1, 2, 1)
        grid.addWidget(self._bar, 2, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        self.hide()

    @property
    def kind(self) -> str:
        """Empty if nothing is shown."""
        return "" if self.isHidden() else self.objectName()

    def say(self, kind: Kind, title: str, body: str = "", action: Action | None = None) -> None:
        style.set_kind(self, kind)
        self.title.setText(title)
        self.body.setText(body[:_LONGEST] + "\u2026" * (len(body) > _LONGEST))
        self.body.setVisible(bool(body))
        self._action = action
        self.button.setText(action[0] if action else "")
        self.button.setVisible(action is not None)
        self._bar.setVisible(kind == "waiting")
        self.show()
