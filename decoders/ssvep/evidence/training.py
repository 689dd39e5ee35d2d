"""Training: the decoder's own learning, with the labels certain."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.setup import Codebook, Session, Setup
from decoders.ssvep.evidence.averaging import Forecasts, Labelled, fit_waveforms
from decoders.ssvep.evidence.buffer import TrialBuffer
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.stored import SubjectModel, pool, to_model
from decoders.ssvep.evidence.tones import Tones

SHORTEST = 0.3  # seconds of EEG below which a trial teaches nothing
FORECASTS = 300  # the latest trials, up to half of all, are first scored as if unlabelled
FORECAST_ENDS = 0.5, 0.75, 1.1, 2.0  # at these seconds from flicker onset
_RUN_IN = 0.2  # seconds before an onset that the filters are given, where the recording has them


def train(setup: Setup, sessions: Sequence[Session], parameters: Parameters = DEFAULTS) -> Model:
    """Learn each subject on their own, and pool them into what to expect of the next run."""
    assert setup.keys is not None
    groups: dict[tuple[str, float], list[Labelled]] = defaultdict(list)
    for session in sessions:
        picks = match(setup.channels, session.channels, partial=False).signal
        buffer = TrialBuffer(session.rate, len(picks), parameters)
        groups[session.subject, buffer.rate] += _trials(session, picks, buffer, setup.keys)
    people = [
        (Tones(setup.keys, rate, parameters), trials)
        for (_, rate), trials in groups.items()
        if trials
    ]
    if not people:
        raise DecoderError(
            f"No trial of at least {SHORTEST} s is named like a key of this layout. "
            "Check the layout and the names of the events.",
            about=("layout", "events"),
        )
    subject, forecasts = zip(*(_learn(*person) for person in people), strict=True)
    personal = len(people) == 1 and people[0][0].rate == TrialBuffer(setup.rate, 0).rate
    waveforms = fit_waveforms(*people[0], forecasts[0]) if personal else None
    return to_model(pool(subject), setup.keys, setup.rate, setup.channels, waveforms)


def _trials(
    session: Session, picks: list[int], buffer: TrialBuffer, keys: Codebook
) -> Iterator[Labelled]:
    edges = np.array([0, *sorted(session.breaks), session.data.shape[1]])
    for example in session.examples:
        after = min(int(np.searchsorted(edges, example.sample, side="right")), len(edges) - 1)
        first = max(edges[after - 1], example.sample - round(_RUN_IN * session.rate))
        end = min(edges[after], example.sample + round(example.seconds * session.rate))
        before, during = np.split(session.data[picks, first:end], [example.sample - first], axis=1)
        if example.label not in keys.labels or not np.isfinite(during).all():
            continue
        buffer.restart()
        if np.isfinite(before).all():
            buffer.add(before, resting=True)
        start = buffer.begin_trial(example.offset)
        buffer.add(during, resting=False)
        if buffer.eeg.shape[1] >= SHORTEST * buffer.rate:
            yield buffer.eeg, start, keys.labels.index(example.label)


def _learn(tones: Tones, trials: Sequence[Labelled]) -> tuple[SubjectModel, Forecasts]:
    learner = Learner(tones, [eeg for eeg, _, _ in trials[: tones.parameters.training_batch]], None)
    forecasts = {}
    for first in range(0, len(trials), tones.parameters.training_batch):
        for i, (eeg, start, key) in enumerate(
            trials[first : first + tones.parameters.training_batch], first
        ):
            if len(trials) - i <= min(FORECASTS, len(trials) / 2):
                ends = {
                    min(eeg.shape[1], round((end - start) * tones.rate)) for end in FORECAST_ENDS
                }
                forecasts[i] = {
                    end: learner.factors(learner.read(eeg[:, :end], start))[:-1]
                    for end in sorted(ends)
                    if end >= SHORTEST * tones.rate
                }
            learner.add(eeg, start, key)
        learner.refit([])
    for _ in range(tones.parameters.training_rounds):
        learner.refit([])
    return learner.subject(), forecasts
