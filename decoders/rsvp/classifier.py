"""The part in which image decoders differ: what turns an epoch into evidence for each class."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainingSet:
    """Labelled epochs of one or more people, each brought to unit scale or aligned."""

    epochs: Array  # (epochs, channels, times)
    classes: NDArray[np.intp]  # 0 is the background; every class up to the highest occurs
    people: NDArray[np.intp]  # whose each epoch is
    times: Array  # seconds from the onset

    @property
    def class_count(self) -> int:
        return int(self.classes.max()) + 1


class Classifier(ABC):
    """Made from the plain arrays that its `fit` returns, which are all that a model file holds."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self.plausibility = 1.0  # that what it detects is a response; adapting may lower it

    @classmethod
    @abstractmethod
    def fit(cls, training: TrainingSet) -> Arrays:
        """Learn from labelled epochs."""

    @abstractmethod
    def evidence(self, epochs: Array) -> Array:
        """(epochs, classes) log-likelihoods, up to a constant, of (epochs, channels, times)."""

    def adapt(self, epochs: Array) -> None:  # noqa: B027
        """Learn from one more trial of the present subject, without labels. Most do not."""

    def learned(self, is_target: Sequence[bool | None]) -> Arrays:
        """The arrays that would start this subject's next run better.

        `is_target` has the truth, where it is known, of each epoch that `adapt` was given.
        """
        return {}
