"""The teams that use networks, and their training. This module needs the extra `deep`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

import numpy as np
import torch
from scipy.special import logsumexp
from torch.nn import functional

from decoders.rsvp.classifier import Arrays, Classifier, TrainingSet
from decoders.rsvp.networks import DeepConvNet, EegNet, EegNetLstm, Network
from decoders.setup import Array

_BATCH = 64  # half of it targets
_PASSES = 40  # times that each target is drawn, on average
_STEPS = (60, 3000)  # at least and at most
_LEARNING_RATE = 5e-3
_JITTER = 0.02  # seconds by which an epoch is shifted at most, as latencies differ between people


class _Ensemble(Classifier):
    """The mean probability of one or more networks."""

    members: ClassVar[tuple[Callable[[int, int, int], Network], ...]]

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        with _single_thread():
            self._networks = [build(*arrays["shape"].tolist()).eval() for build in self.members]
        for i, network in enumerate(self._networks):
            names = network.state_dict()
            network.load_state_dict({name: torch.tensor(arrays[f"{i}.{name}"]) for name in names})

    @classmethod
    def fit(cls, training: TrainingSet) -> Arrays:
        epochs = cls._prepare(training.epochs)
        shape = (epochs.shape[1], epochs.shape[2], training.class_count)
        arrays = {"shape": np.array(shape)}
        for i, build in enumerate(cls.members):
            with _single_thread(seed=i):
                network = build(*shape)
                _train(network, epochs, training)
            arrays |= {f"{i}.{name}": w.numpy() for name, w in network.state_dict().items()}
        return arrays

    def evidence(self, epochs: Array) -> Array:
        with _single_thread(), torch.no_grad():
            batch = self._prepare(epochs)
            each = torch.stack([network(batch).log_softmax(dim=1) for network in self._networks])
        return logsumexp(each.double().numpy(), axis=0)

    @staticmethod
    def _prepare(epochs: Array) -> torch.Tensor:
        return torch.tensor(epochs, dtype=torch.float32)


class Single(_Ensemble):
    """Team M."""

    members = (EegNet,)


class Standardised(Single):
    """Team B: each channel of each epoch has mean 0 and variance 1."""

    @staticmethod
    def _prepare(epochs: Array) -> torch.Tensor:
        return functional.layer_norm(Single._prepare(epochs), epochs.shape[2:])


class Recurrent(_Ensemble):
    """Team P."""

    members = (EegNetLstm,)


class Trio(_Ensemble):
    """Team X."""

    members = (DeepConvNet, EegNet, EegNet)


@contextmanager
def _single_thread(*, seed: int = 0) -> Iterator[None]:
    """One thread and a seed: results repeat, and the frame loop keeps a core. Both are put back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _without_triton() -> Iterator[None]:
    """The first optimiser makes PyTorch load Triton, a compiler for GPUs that is not needed here.

    It crashes a process that has a window, if the graphics driver has loaded another LLVM.
    """
    sys.modules.setdefault("triton", None)  # type: ignore[arg-type]  # None makes an import fail
    try:
        yield
    finally:
        if sys.modules["triton"] is None:
            del sys.modules["triton"]


def _train(network: Network, epochs: torch.Tensor, training: TrainingSet) -> None:
    """Adam on the cross-entropy of balanced batches, with one cycle of the learning rate."""
    counts = np.bincount(training.classes)
    steps = int(np.clip(_PASSES * counts[1:].sum() // (_BATCH // 2), *_STEPS))
    shares = np.where(np.arange(len(counts)), 1 / (len(counts) - 1), 1.0)
    chances = torch.tensor((shares / counts)[training.classes])
    classes = torch.tensor(training.classes, dtype=torch.long)
    reach = round(_JITTER / (training.times[1] - training.times[0]))
    with _without_triton():
        optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=steps)
    for _ in range(steps):
        drawn = torch.multinomial(chances, _BATCH, replacement=True)
        loss = functional.cross_entropy(network(_jitter(epochs[drawn], reach)), classes[drawn])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        network.constrain()


def _jitter(batch: torch.Tensor, reach: int) -> torch.Tensor:
    """Each epoch, shifted by up to `reach` samples either way."""
    count, _, times = batch.shape
    shifts = torch.randint(-reach, reach + 1, (count, 1, 1))
    return batch.gather(2, (torch.arange(times) + shifts).clamp(0, times - 1).expand_as(batch))
