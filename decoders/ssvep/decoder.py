from collections.abc import Callable

from decoders.base import Trial, TrialDecoder
from decoders.setup import Array, Setup
from decoders.ssvep.references import References
from decoders.ssvep.stopping import margin
from decoders.ssvep.window import TrialWindow


class ComposedDecoder(TrialDecoder):
    def __init__(
        self,
        setup: Setup,
        score: Callable[[Array, References], Array],
        bands: int,
        threshold: float,
    ) -> None:
        super().__init__(setup)
        assert setup.keys is not None
        self._window = TrialWindow(
            setup.rate, len(setup.channels), setup.keys.frequencies, bands=bands
        )
        self._references = References(setup.keys.frequencies, self._window.rate)
        self._score, self._threshold = score, threshold

    def _rest(self, block: Array) -> None:
        self._window.add(block)

    def _begin(self, trial: Trial) -> None:
        self._window.open(trial.offset)

    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        self._window.add(block)
        seconds = self._window.samples / self._window.rate
        if not last and (self.setup.window is not None or seconds < 0.6):
            return None
        if self._window.samples < 2:
            return 0, None
        scores = self._score(self._window.bands(), self._references)
        return (
            (int(scores.argmax()), None)
            if last or margin(scores) * seconds > self._threshold
            else None
        )

    def _end(self, *, learn: bool) -> None:
        self._window.close()

    def _restart(self) -> None:
        self._window.restart()
