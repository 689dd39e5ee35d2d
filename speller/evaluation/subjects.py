"""Scores by subject: each trial counts once, and simulated EEG never counts beside real."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from speller.evaluation.outcomes import IdleOutcome, ImageOutcome, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.scores import Scores, mean_scores

_Outcome = TypeVar("_Outcome", TrialOutcome, IdleOutcome, ImageOutcome)


def subject_key(name: str) -> str:
    """One spelling for a subject's id, so that "s01" and "S01 " are one person."""
    return name.strip().casefold()


def by_subject(evaluations: Sequence[Evaluation]) -> dict[str, list[Evaluation]]:
    """What counts of each subject's recordings, under the first spelling of the subject's id."""
    real = [one for one in evaluations if not one.simulated] or evaluations
    names: dict[str, str] = {}
    groups: dict[str, list[Evaluation]] = {}
    for one, repeated in zip(real, repeated_blocks(real), strict=True):
        name = one.subject or str(one.file)
        name = names.setdefault(subject_key(name), name)
        groups.setdefault(name, []).append(one.without(one.practice | repeated))
    return groups


def repeated_blocks(evaluations: Sequence[Evaluation]) -> list[set[int]]:
    """For each run, the blocks that broke off and that a later one of its sitting ran again."""
    numbers = [one.block_numbers for one in evaluations]
    return [
        {
            block
            for other, theirs in zip(evaluations, numbers, strict=True)
            if _resumes(other, one)
            for block in (own & theirs) - (one.sitting.finished if one.sitting else set())
        }
        for one, own in zip(evaluations, numbers, strict=True)
    ]


def pooled_scores(evaluations: Sequence[Evaluation]) -> Scores:
    """The scores of all these outcomes together, as if they were one recording.

    An ITR holds for one number of keys. Where that varies, each keyboard is scored by itself and
    weighs as much as it has trials.
    """
    sizes: dict[int, list[Evaluation]] = {}
    for one in evaluations:
        sizes.setdefault(len(one.layout.keys) if one.layout else 0, []).append(one)
    pools = [_pooled(group) for group in sizes.values()]
    if len(pools) == 1:
        return pools[0].scores
    return mean_scores([pool.scores for pool in pools], [len(pool.trials) or 1 for pool in pools])


def _resumes(later: Evaluation, earlier: Evaluation) -> bool:
    return (
        later.sitting is not None
        and earlier.sitting is not None
        and later.sitting.name == earlier.sitting.name
        and later.sitting.started > earlier.sitting.started
        and subject_key(later.subject) == subject_key(earlier.subject)
    )


def _pooled(evaluations: Sequence[Evaluation]) -> Evaluation:
    scored = [one.without(one.practice) for one in evaluations]
    numbers: dict[tuple[int, int], int] = {}

    def joined(lists: Iterable[Sequence[_Outcome]]) -> list[_Outcome]:
        """Blocks are numbered anew, so that those of two recordings stay apart."""
        return [
            replace(outcome, block=numbers.setdefault((index, outcome.block), len(numbers) + 1))
            for index, outcomes in enumerate(lists)
            for outcome in outcomes
        ]

    return replace(
        scored[0],
        trials=joined(one.trials for one in scored),
        idle=joined(one.idle for one in scored),
        images=joined(one.images for one in scored),
        selections=[selection for one in scored for selection in one.selections],
        practice=frozenset(),
    )
