"""A small regression network on windows of values, and its training.

All randomness (weights, batches, dropout masks) comes from the caller's numpy generator. torch's own
generator is global, so trainings on several threads would disturb each other's draws.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from wearcast.models.core.arrays import Floats

Kind = Literal["gru", "lstm", "dense"]
Examples = tuple[Floats, Floats]  # windows (n, steps, inputs), and targets (n, outputs) with NaN for missing

BATCH = 128
LEARNING_RATE = 0.02
CHECK_EVERY = 25  # iterations between looks at the held-out loss
PATIENCE = 6  # looks without a gain before training stops
CHECKED_ROWS = 1000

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


class Network(nn.Module):
    """A bidirectional GRU or LSTM, or a dense layer on the last step; then dropout, and a dense head."""

    def __init__(
        self, kind: Kind, inputs: int, outputs: int, hidden: int, dropout: float, rng: np.random.Generator
    ) -> None:
        super().__init__()
        self.kind, self.dropout, self.width = kind, dropout, 2 * hidden
        with one_thread(), torch.random.fork_rng(devices=[]):
            if kind == "dense":
                self.reader = nn.Linear(inputs, self.width)
            else:
                recurrent = nn.GRU if kind == "gru" else nn.LSTM
                self.reader = recurrent(inputs, hidden, batch_first=True, bidirectional=True)
            self.mixer = nn.Linear(self.width, self.width)
            self.head = nn.Linear(self.width, outputs)
        for weights in self.parameters():
            bound = weights.shape[-1] ** -0.5
            weights.data = _tensor(rng.uniform(-bound, bound, weights.shape))

    def forward(self, windows: Tensor, mask: Tensor | float = 1.0) -> Tensor:
        if self.kind == "dense":
            summary = torch.tanh(self.reader(windows[:, -1]))
        else:
            # Each direction's state after it has read the whole window (eq. 8).
            states, half = self.reader(windows)[0], self.width // 2
            summary = torch.cat([states[:, -1, :half], states[:, 0, half:]], dim=1)
        return self.head(torch.tanh(self.mixer(summary * mask)))

    def masks(self, count: int, rng: np.random.Generator) -> Floats:
        """Dropout masks, shape (count, width), scaled to a mean of one."""
        return (rng.random((count, self.width)) >= self.dropout) / (1 - self.dropout)

    def predict(self, windows: Floats, masks: Floats | None = None) -> Floats:
        """Shape (passes, n, outputs): a pass for each mask, or a single pass with no dropout."""
        masks = np.ones((1, self.width)) if masks is None else masks
        with torch.no_grad(), one_thread():
            return self(_tensor(windows), _tensor(masks[:, None])).double().numpy()

    def learn(
        self, examples: Examples, held_out: Examples | None, iterations: int, rng: np.random.Generator
    ) -> int:
        """Minimise squared error. With `held_out`, stop early and keep the weights that did best on it.

        Returns how many iterations the kept weights had.
        """
        windows, targets = map(_tensor, examples)
        if held_out is not None:
            rows = rng.permutation(len(held_out[0]))[:CHECKED_ROWS]
            checks = [_tensor(part[rows]) for part in held_out]
        best, best_loss, best_at = None, np.inf, 0
        with one_thread(), torch.enable_grad():
            optimiser = torch.optim.Adam(self.parameters(), LEARNING_RATE, fused=True)
            for done in range(1, iterations + 1):
                # Smaller steps as it goes, so that the weights settle wherever training stops.
                optimiser.param_groups[0]["lr"] = LEARNING_RATE / (1 + done / 100)
                batch = torch.from_numpy(rng.integers(len(windows), size=BATCH))
                optimiser.zero_grad()
                _loss(self(windows[batch], _tensor(self.masks(BATCH, rng))), targets[batch]).backward()
                optimiser.step()
                if held_out is None or (done % CHECK_EVERY and done < iterations):
                    continue
                with torch.no_grad():
                    loss = _loss(self(checks[0]), checks[1]).item()
                if loss < best_loss:
                    best = {name: weights.clone() for name, weights in self.state_dict().items()}
                    best_loss, best_at = loss, done
                elif done - best_at >= PATIENCE * CHECK_EVERY:
                    break
        if best is None:
            return iterations
        self.load_state_dict(best)
        return best_at


def _loss(predicted: Tensor, targets: Tensor) -> Tensor:
    known = ~targets.isnan()
    return ((predicted - targets.nan_to_num()) * known).square().mean()


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(np.array(values, dtype=np.float32))
