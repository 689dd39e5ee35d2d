"""Training: the decoder's own learning, with the labels certain."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.setup import Array, Codebook, Session, Setup
from decoders.ssvep.evidence.averaging import Forecasts, Labelled, fit_waveforms
from decoders.ssvep.evidence.buffer import RecentEeg, TrialBuffer
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.noise import fit_noise
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.stored import to_model
from decoders.ssvep.evidence.subject import SubjectModel, pool
from decoders.ssvep.evidence.tones import Tones, tones_for

SHORTEST = 0.4  # seconds of EEG below which a trial teaches nothing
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
        (
            Tones(setup.keys, rate, parameters, refresh=setup.refresh, channels=setup.channels),
            trials,
        )
        for (_, rate), trials in groups.items()
        if trials
    ]
    if not people:
        raise DecoderError(
            f"No trial with {SHORTEST} s of signal is named like a key of this layout. "
            "Check the layout and the names of the events.",
            about=("layout", "events"),
        )
    subjects, forecasts, backgrounds = zip(*(_learn(*person) for person in people), strict=True)
    if len(people) > 1 or people[0][0].rate != tones_for(setup, parameters).rate:
        return to_model(pool(subjects), setup)
    waveforms = fit_waveforms(*people[0], forecasts[0])
    return to_model(subjects[0], setup, waveforms=waveforms, background=backgrounds[0])


def _trials(
    session: Session, picks: list[int], buffer: TrialBuffer, keys: Codebook
) -> Iterator[Labelled]:
    edges = np.array([0, *sorted(session.breaks), session.data.shape[1]])
    for example in session.examples:
        after = min(int(np.searchsorted(edges, example.sample, side="right")), len(edges) - 1)
        first = max(edges[after - 1], example.sample - round(_RUN_IN * session.rate))
        end = min(edges[after], example.sample + round(example.seconds * session.rate))
        eeg = session.data[picks, first:end]
        eeg = np.where(np.isfinite(eeg).any(axis=1, keepdims=True), eeg, 0)  # absent is flat
        before, during = np.split(eeg, [example.sample - first], axis=1)
        if example.label not in keys.labels or not (during.size and np.isfinite(during).all()):
            continue
        buffer.restart()
        if before.size and np.isfinite(before).all():
            buffer.add(before, resting=True)
        start = buffer.begin_trial(example.offset)
        buffer.add(during, resting=False)
        if buffer.eeg.shape[1] >= SHORTEST * buffer.rate and not buffer.froze:
            yield buffer.eeg, start, keys.labels.index(example.label)


def _learn(tones: Tones, trials: Sequence[Labelled]) -> tuple[SubjectModel, Forecasts, list[Array]]:
    """The person, the forecasts that `fit_waveforms` needs, and the latest background."""
    parameters, recent = tones.parameters, RecentEeg(tones.rate, tones.parameters)
    batch, forecasts = parameters.training_batch, {}
    noise = fit_noise([eeg for eeg, _, _ in trials[:batch]], tones)
    if noise is None:
        raise DecoderError("The first trials hold no EEG. Check that the amplifier sent a signal.")
    learner = Learner(tones, noise, None)
    for first in range(0, len(trials) + batch * parameters.training_rounds, batch):
        for i, (eeg, start, key) in enumerate(trials[first : first + batch], first):
            if len(trials) - i <= min(FORECASTS, len(trials) / 2):
                forecasts[i] = _forecast(learner, eeg, start)
            learner.add(
                eeg[:, : round((parameters.training_span - start) * tones.rate)], start, key
            )
            recent.add(learner.trials[-1].eeg, learner.trials[-1])
        learner.refit(fit_noise(recent.background(learner.demodulator), tones, noise.projection))
    return learner.subject(), forecasts, recent.background(learner.demodulator)


def _forecast(learner: Learner, eeg: Array, start: float) -> dict[int, Array]:
    rate = learner.tones.rate
    ends = {min(eeg.shape[1], round((end - start) * rate)) for end in FORECAST_ENDS}
    return {
        end: learner.factors(learner.read(eeg[:, :end], start))[0]
        for end in sorted(ends)
        if end >= SHORTEST * rate
    }
