"""The kinds of field in the form. Each holds one option's value, and says when it has changed."""

from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit

Value = str | bool


class Line(QLineEdit):
    changed = pyqtSignal()

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setPlaceholderText(hint)
        self.editingFinished.connect(self.changed)

    def value(self) -> Value:
        return str(self.text().strip())

    def set_value(self, value: Value) -> None:
        self.setText(str(value))


class Tick(QCheckBox):
    changed = pyqtSignal()

    def __init__(self, caption: str) -> None:
        super().__init__(caption)
        self.toggled.connect(self.changed)

    def value(self) -> Value:
        return bool(self.isChecked())

    def set_value(self, value: Value) -> None:
        self.setChecked(value is True)


class Menu(QComboBox):
    """One of some choices, given as captions with their values."""

    changed = pyqtSignal()

    def __init__(self, choices: dict[str, str]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.offer(choices)
        self.currentIndexChanged.connect(self.changed)

    def value(self) -> Value:
        return str(self.currentData() or "")

    def set_value(self, value: Value) -> None:
        self.setCurrentIndex(max(0, self.findData(value)))

    def offer(self, choices: dict[str, str]) -> None:
        """Replace the choices, keeping the value if it is among them. Emits nothing."""
        chosen = self.value()
        self.blockSignals(True)
        self.clear()
        for caption, value in choices.items():
            self.addItem(caption, value)
        self.setCurrentIndex(max(0, self.findData(chosen)))
        self.blockSignals(False)


class FileMenu(Menu):
    """Fixed choices, and a last entry that adds a file or, without a `pattern`, a folder."""

    def __init__(self, choices: dict[str, str], pattern: str | None) -> None:
        self._pattern = pattern
        super().__init__(choices)
        self.activated.connect(self._browse)

    def offer(self, choices: dict[str, str]) -> None:
        super().offer(choices)
        self.addItem("Choose a file\u2026" if self._pattern else "Choose a folder\u2026")

    def set_value(self, value: Value) -> None:
        if isinstance(value, str) and self.findData(value) < 0 and Path(value).is_absolute():
            self.insertItem(self.count() - 1, Path(value).name, value)
        super().set_value(value)

    def _browse(self, index: int) -> None:
        if index < self.count() - 1:
            return
        if self._pattern is None:
            self.set_value(QFileDialog.getExistingDirectory(self))
        else:
            kinds = f"{self._pattern};;All files (*)"
            self.set_value(QFileDialog.getOpenFileName(self, filter=kinds)[0])


class OpenMenu(Menu):
    """Common values, and room to type any other."""

    def __init__(self, values: tuple[str, ...]) -> None:
        super().__init__({value: value for value in values})
        self.setEditable(True)
        self.lineEdit().editingFinished.connect(self.changed)

    def value(self) -> Value:
        return str(self.currentText().strip())

    def set_value(self, value: Value) -> None:
        self.setCurrentText(str(value))


Field = Line | Tick | Menu
