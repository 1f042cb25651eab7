"""The networks that torch differentiates."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from wearcast.models.core.arrays import Singles
from wearcast.models.networks.learning import Learner

_TORCH = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch's sums independent of the core count. Its thread count is global, hence the lock."""
    with _TORCH:
        before = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(before)


class Network(Learner):
    """A bidirectional LSTM, or a dense layer on the last step; then dropout, and a dense head."""

    def __init__(
        self,
        kind: Literal["lstm", "dense"],
        inputs: int,
        outputs: int,
        hidden: int,
        dropout: float,
        rng: np.random.Generator,
    ) -> None:
        self.kind = kind
        width = 2 * hidden
        with one_thread(), torch.random.fork_rng(devices=[]):  # its generator is global
            reader = (
                nn.Linear(inputs, width)
                if kind == "dense"
                else nn.LSTM(inputs, hidden, batch_first=True, bidirectional=True)
            )
            self.layers = nn.ModuleDict(
                {"reader": reader, "mixer": nn.Linear(width, width), "head": nn.Linear(width, outputs)}
            )
        self._parts = list(self.layers.parameters())
        super().__init__([tuple(part.shape) for part in self._parts], width, dropout, rng)
        nn.utils.vector_to_parameters(torch.from_numpy(self.weights), self._parts)  # as views of it

    def outputs(self, windows: Singles, masks: Singles) -> Singles:
        with one_thread(), torch.no_grad():
            return self._forward(windows, masks[:, None]).numpy()

    def gradient(self, windows: Singles, masks: Singles, targets: Singles) -> Singles:
        truth = torch.from_numpy(targets)
        with one_thread(), torch.enable_grad():
            loss = ((self._forward(windows, masks) - truth.nan_to_num()) * ~truth.isnan()).square().mean()
            return torch.cat([part.ravel() for part in torch.autograd.grad(loss, self._parts)]).numpy()

    def _forward(self, windows: Singles, masks: Singles) -> Tensor:
        reader, mixer, head = self.layers.values()
        if self.kind == "dense":
            summary = torch.tanh(reader(torch.from_numpy(windows)[:, -1]))
        else:
            # Each direction's state after it has read the whole window (eq. 8).
            states = reader(torch.from_numpy(windows))[0]
            half = self.width // 2
            summary = torch.cat([states[:, -1, :half], states[:, 0, half:]], dim=1)
        return head(torch.tanh(mixer(summary * torch.from_numpy(masks))))
