"""The contest's networks. Each takes (epochs, channels, times) and gives (epochs, classes) logits.

All begin with a temporal and then a spatial convolution. Both are linear, so they are computed
here in the order or form that costs least, which is many times quicker on a dense cap.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

BASE_TIMES = 96  # the published kernel lengths are for 128 Hz, at which an epoch is this long
_DROPOUT = 0.25  # EEGNet's setting across subjects
_FILTERS, _DEPTH = 8, 2  # EEGNet: temporal filters, and spatial filters for each
_MAPS = _FILTERS * _DEPTH
_LSTM_UNITS = 32


class Network(nn.Module):
    """A network with limits on the norm of its weights."""

    def __init__(self) -> None:
        super().__init__()
        self.max_norms: list[tuple[nn.Module, float]] = []

    @torch.no_grad()
    def constrain(self) -> None:
        """Bring each unit's weights back within their limit; call it after every update."""
        for layer, limit in self.max_norms:
            layer.get_parameter("weight").renorm_(2, 0, limit)


class _EegNetMaps(nn.Module):
    """EEGNet (Lawhern et al. 2018) up to its (epochs, 16, BASE_TIMES / 32) maps.

    The batch norm between the first two convolutions is left out: the next one undoes it.
    """

    def __init__(self, channels: int, times: int) -> None:
        super().__init__()
        speed = times // BASE_TIMES
        self.spatial = nn.Conv1d(channels, _MAPS, 1, bias=False)
        self.temporal = nn.Linear(64 * speed, _FILTERS, bias=False)  # holds the kernels
        self.rest = nn.Sequential(
            nn.BatchNorm1d(_MAPS),
            nn.ELU(),
            nn.AvgPool1d(4 * speed),
            nn.Dropout(_DROPOUT),
            nn.ZeroPad1d((7, 8)),
            nn.Conv1d(_MAPS, _MAPS, 16, groups=_MAPS, bias=False),
            nn.Conv1d(_MAPS, _MAPS, 1, bias=False),
            nn.BatchNorm1d(_MAPS),
            nn.ELU(),
            nn.AvgPool1d(8),
            nn.Dropout(_DROPOUT),
        )

    def forward(self, epochs: Tensor) -> Tensor:
        kernels = self.temporal.weight.repeat_interleave(_DEPTH, dim=0)
        times, half = epochs.shape[2], kernels.shape[1] // 2
        size = times + 2 * half
        spectrum = torch.fft.rfft(self.spatial(epochs), size) * torch.fft.rfft(kernels, size)
        return self.rest(torch.fft.irfft(spectrum, size)[:, :, half : half + times])


class EegNet(Network):
    """EEGNet-8,2."""

    def __init__(self, channels: int, times: int, classes: int) -> None:
        super().__init__()
        self.maps = _EegNetMaps(channels, times)
        self.dense = nn.Linear(_MAPS * BASE_TIMES // 32, classes)
        self.max_norms += [(self.maps.spatial, 1.0), (self.dense, 0.25)]

    def forward(self, epochs: Tensor) -> Tensor:
        return self.dense(self.maps(epochs).flatten(1))


class EegNetLstm(Network):
    """EEGNet's maps, read as a sequence by three stacked LSTMs."""

    def __init__(self, channels: int, times: int, classes: int) -> None:
        super().__init__()
        self.maps = _EegNetMaps(channels, times)
        self.lstms = nn.LSTM(_MAPS, _LSTM_UNITS, num_layers=3, batch_first=True)
        self.dense = nn.Linear(_LSTM_UNITS, classes)
        self.max_norms += [(self.maps.spatial, 1.0)]

    def forward(self, epochs: Tensor) -> Tensor:
        return self.dense(self.lstms(self.maps(epochs).mT)[0][:, -1])


class DeepConvNet(Network):
    """DeepConvNet (Schirrmeister et al. 2017), with kernels of 5 and pools of 2 for 128 Hz."""

    def __init__(self, channels: int, times: int, classes: int) -> None:
        super().__init__()
        widths, kernel = (25, 50, 100, 200), 5
        self.temporal = nn.Linear(kernel, widths[0], bias=False)
        self.spatial = nn.Linear(widths[0] * channels, widths[0], bias=False)
        self.max_norms += [(self.temporal, 2.0), (self.spatial, 2.0)]
        self.blocks = nn.Sequential()
        for before, width in zip((None, *widths), widths, strict=False):
            if before is not None:
                self.blocks.append(nn.Conv1d(before, width, kernel, bias=False))
                self.max_norms.append((self.blocks[-1], 2.0))
            self.blocks.extend([nn.BatchNorm1d(width), nn.ELU(), nn.MaxPool1d(2), nn.Dropout(0.5)])
            times = (times - kernel + 1) // 2
        self.dense = nn.Linear(widths[-1] * times, classes)
        self.max_norms.append((self.dense, 0.5))

    def forward(self, epochs: Tensor) -> Tensor:
        spatial = self.spatial.weight.unflatten(1, (epochs.shape[1], -1))
        first = functional.conv1d(epochs, spatial @ self.temporal.weight)
        return self.dense(self.blocks(first).flatten(1))
