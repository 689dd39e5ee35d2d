"""Live EEG traces, coloured by each channel's verdict."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from decoders.setup import Array
from speller.acquisition.quality import ChannelQuality, complaints
from speller.launcher import style
from speller.launcher.probe import Snapshot

MAX_POINTS = 600  # a trace
LANE = 8.0  # the height of a lane, in standard deviations of the median channel


def lanes(data: Array) -> Array:
    """Each channel without offset and drift, on one scale, in a lane of its own from the top."""
    data = np.nan_to_num(data[:, :: 1 + data.shape[1] // MAX_POINTS], posinf=0, neginf=0)
    ramp = np.linspace(-1, 1, data.shape[1])
    data = data - data.mean(axis=1, keepdims=True)
    data -= np.outer(data @ ramp / (ramp @ ramp), ramp)
    scale = LANE * float(np.median(data.std(axis=1))) or 1.0
    return np.clip(data / scale, -0.7, 0.7) - np.arange(len(data))[:, None]


def _colour(verdict: ChannelQuality) -> str:
    if verdict.state == "good":
        return style.GOOD
    return style.DOUBTFUL if verdict.usable else style.BAD


def _summary(snapshot: Snapshot) -> str:
    verdicts = snapshot.verdicts
    good = sum(verdict.state == "good" for verdict in verdicts)
    count = f"{good} of {len(verdicts)} decoded channels are good."
    return "\n".join(
        ["Simulated EEG. " * snapshot.simulated + count, *complaints(verdicts)[:3]]
    ).replace("--channels", "\u201cChannels\u201d")


class Traces(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._plot = pg.PlotWidget(background=style.PANEL, enableMenu=False)
        self._plot.setMouseEnabled(False, False)
        self._plot.hideButtons()
        self._plot.setLabel("bottom", "seconds")
        self._plot.getAxis("left").setWidth(100)
        self._curves: list[pg.PlotCurveItem] = []
        self._verdicts: list[ChannelQuality] | None = None
        self.summary = style.label(kind="hint")
        self._reason = style.label(kind="reason")
        self._reason.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedWidget()
        self._stack.addWidget(self._reason)
        self._stack.addWidget(self._plot)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._stack, 1)
        layout.addWidget(self.summary)

    def draw(self, snapshot: Snapshot | str) -> None:
        """Show the EEG, or why there is none."""
        if isinstance(snapshot, str):
            self._reason.setText(snapshot)
            self.summary.clear()
            self._verdicts = None
            self._stack.setCurrentWidget(self._reason)
            return
        self._stack.setCurrentWidget(self._plot)
        if snapshot.verdicts is not self._verdicts:
            self._label(snapshot.verdicts)
            self.summary.setText(_summary(snapshot))
        traces = lanes(snapshot.data)
        times = np.linspace(-snapshot.data.shape[1] / snapshot.rate, 0, traces.shape[1])
        for curve, trace in zip(self._curves, traces, strict=True):
            curve.setData(times, trace)

    def _label(self, verdicts: list[ChannelQuality]) -> None:
        self._verdicts = verdicts
        if len(verdicts) != len(self._curves):
            self._plot.clear()
            self._curves = [pg.PlotCurveItem() for _ in verdicts]
            for curve in self._curves:
                self._plot.addItem(curve)
        for curve, verdict in zip(self._curves, verdicts, strict=True):
            curve.setPen(_colour(verdict))
        ticks = [(-lane, f"{v.label}  {v.state}") for lane, v in enumerate(verdicts)]
        self._plot.getAxis("left").setTicks([ticks])
        self._plot.setRange(xRange=(-2, 0), yRange=(0.3 - len(verdicts), 0.7), padding=0.01)
