"""The decoder that every classic recipe is: preprocessing + scorer + stopping rule + adaptation."""

from enum import Enum, auto

import numpy as np

from decoders.base import Trial, TrialDecoder
from decoders.setup import Array, Setup
from decoders.ssvep.classic.presence import THRESHOLD, Measured, PresenceTest
from decoders.ssvep.classic.repair import ChannelRepair
from decoders.ssvep.classic.rules import Rule
from decoders.ssvep.classic.scorers import Scorer
from decoders.ssvep.classic.templates import Templates
from decoders.ssvep.classic.window import TrialWindow

_FEWEST_SAMPLES = 4  # a window shorter than this is not worth scoring
_DECIMALS = 9  # scores that differ only by rounding error tie, and the first key wins
_RETEST_GROWTH = 1.3  # factor by which the window of an unclear free trial grows between tests
_RETEST_PENALTY = 3.0  # taken off the evidence in those further tests, as each gives chance a try


class Adapt(Enum):
    """Which of its own decisions a scorer learns from."""

    NEVER = auto()
    WHEN_SURE = auto()
    ALWAYS = auto()


class ComposedDecoder(TrialDecoder):
    """Scores the growing window at every step until the rule is sure.

    The published rules can stop before a response is told from rest. In a free trial that would
    type nothing, so the decoder listens on until the key is clear, or to the limit.

    An `opening` rule takes the place of `rule` for the first block: as many trials as keys.
    `channels` are the rows of the EEG that the scorer expects, in its order. `templates` are
    what it was fitted on, if anything.
    """

    def __init__(
        self,
        setup: Setup,
        *,
        channels: list[int],
        window: TrialWindow,
        scorer: Scorer,
        templates: Templates | None = None,
        rule: Rule,
        opening: Rule | None = None,
        adapt: Adapt = Adapt.NEVER,
        step: float,
    ) -> None:
        super().__init__(setup, step=step)
        self._channels, self._window, self._scorer = channels, window, scorer
        self._rule, self._adapt = rule, adapt
        assert setup.keys is not None
        self._opening = [opening] * len(setup.keys.labels) if opening else []
        self._repair = ChannelRepair(templates.scatter.sum(axis=1) if templates else None)
        self._presence = PresenceTest(setup.keys.frequencies, setup.keys.phases, window.rate)
        if templates:
            self._presence.add_templates(templates.means()[0])
        self._to_learn: tuple[Array, int] | None = None
        self._measured: Measured | None = None  # the window that was last tested for a response
        self._next_test = 0.0  # seconds of window
        self.presence = -np.inf  # the evidence of a response in the latest trial

    def _rest(self, block: Array) -> None:
        self._window.add(block[self._channels])

    def _begin(self, trial: Trial) -> None:
        self._window.open(trial.offset)
        self.presence, self._next_test = -np.inf, 0.0

    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        self._window.add(block[self._channels])
        rule = self._opening[-1] if self._opening else self._rule
        seconds = self._window.samples / self._window.rate
        if not last and (self.setup.window is not None or seconds < rule.shortest):
            return None
        if self._window.samples < _FEWEST_SAMPLES:
            prior = self.trial.prior if self.trial else None
            return 0 if prior is None else int(prior.argmax()), None
        window, failed = self._repair.apply(self._window.bands())
        best = rule.apply(np.round(self._scorer.scores(window), _DECIMALS), seconds)
        self.belief = best.belief
        spent = seconds >= rule.longest or self._window.samples >= self._scorer.reach
        if not (last or best.sure or spent):
            return None
        if seconds < self._next_test and not last:
            return None
        retest, self._next_test = self._measured is not None, _RETEST_GROWTH * seconds
        self._measured = self._presence.measure(window[0], best.key)
        self.presence = self._presence.evidence(self._measured) - _RETEST_PENALTY * retest
        if not (last or self._clear(None)) and self.trial and self.trial.free:
            return None
        for channel in np.array(self._channels)[failed]:
            self._notify(
                f"Channel {self.setup.channels[channel]} was flat or faulty in some trials, which "
                "were decoded without it. Check its electrode."
            )
        if self._adapt is Adapt.ALWAYS or (self._adapt is Adapt.WHEN_SURE and best.sure):
            self._to_learn = window, best.key
        return best.key, None

    def _clear(self, confidence: float | None) -> bool:
        return self.presence > THRESHOLD

    def _end_unclear(self) -> None:
        """The scorer learns nothing, but the trial shows what the background is like."""
        self._to_learn = None
        self._end(learn=True)

    def _end(self, *, learn: bool) -> None:
        measured, to_learn = self._measured, self._to_learn
        self._measured = self._to_learn = None
        self._window.close()
        if measured and self._opening:
            self._opening.pop()
        if learn and measured:
            self._presence.add(measured)
        if learn and to_learn:
            self._repair.learn(to_learn[0])
            self._scorer.learn(*to_learn)

    def _restart(self) -> None:
        self._window.restart()
