"""What the small regression networks share: their weights as one vector, dropout, and training by Adam.

Each reads a window of values, then has dropout and a dense head. All randomness (weights, batches, dropout
masks) comes from the caller's numpy generator, so trainings on several threads do not disturb each other.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from wearcast.models.core.arrays import Floats, Singles

Examples = tuple[Floats, Floats]  # windows (n, steps, inputs), and targets (n, outputs) with NaN for missing

BATCH = 128
LEARNING_RATE = 0.02
# As in Kingma and Ba 2015
MEAN_MEMORY = 0.9
SQUARE_MEMORY = 0.999
EPSILON = 1e-8
CHECK_EVERY = 25  # iterations between looks at the held-out loss
PATIENCE = 6  # looks without a gain before training stops
CHECKED_ROWS = 1000


class Learner(ABC):
    def __init__(
        self, shapes: Iterable[tuple[int, ...]], width: int, dropout: float, rng: np.random.Generator
    ) -> None:
        self.width = width
        self.dropout = dropout
        drawn = [rng.uniform(-(shape[-1] ** -0.5), shape[-1] ** -0.5, shape).ravel() for shape in shapes]
        self.weights: Singles = np.concatenate(drawn, dtype=np.float32)  # only ever changed in place

    @abstractmethod
    def outputs(self, windows: Singles, masks: Singles) -> Singles:
        """Shape (passes, n, outputs), for masks of shape (passes, width)."""

    @abstractmethod
    def gradient(self, windows: Singles, masks: Singles, targets: Singles) -> Singles:
        """Of the mean squared error, with a mask for each window. A missing target has no error."""

    def masks(self, count: int, rng: np.random.Generator) -> Floats:
        """Dropout masks, shape (count, width), scaled to a mean of one."""
        return (rng.random((count, self.width)) >= self.dropout) / (1 - self.dropout)

    def predict(self, windows: Floats, masks: Floats | None = None) -> Floats:
        """Shape (passes, n, outputs): a pass for each mask, or a single pass with no dropout."""
        masks = np.ones((1, self.width)) if masks is None else masks
        return self.outputs(_singles(windows), _singles(masks)).astype(np.float64)

    def learn(
        self, examples: Examples, held_out: Examples | None, iterations: int, rng: np.random.Generator
    ) -> int:
        """Minimise squared error. With `held_out`, stop early and keep the weights that did best on it.

        Returns how many iterations the kept weights had.
        """
        windows, targets = map(_singles, examples)
        if held_out is not None:
            rows = rng.permutation(len(held_out[0]))[:CHECKED_ROWS]
            checked, truth = (part[rows] for part in held_out)
        best = None
        best_loss = np.inf
        best_at = 0
        mean, square = np.zeros((2, len(self.weights)), np.float32)
        for done in range(1, iterations + 1):
            batch = rng.integers(len(windows), size=BATCH)
            gradient = self.gradient(windows[batch], _singles(self.masks(BATCH, rng)), targets[batch])
            mean += (1 - MEAN_MEMORY) * (gradient - mean)
            square += (1 - SQUARE_MEMORY) * (gradient * gradient - square)
            # Smaller steps as it goes, so that the weights settle wherever training stops.
            rate = LEARNING_RATE / (1 + done / 100) / (1 - MEAN_MEMORY**done)
            self.weights -= rate * mean / (np.sqrt(square / (1 - SQUARE_MEMORY**done)) + EPSILON)
            if held_out is None or (done % CHECK_EVERY and done < iterations):
                continue
            loss = float(np.mean(np.where(np.isnan(truth), 0, self.predict(checked)[0] - truth) ** 2))
            if loss < best_loss:
                best = self.weights.copy()
                best_loss = loss
                best_at = done
            elif done - best_at >= PATIENCE * CHECK_EVERY:
                break
        if best is None:
            return iterations
        self.weights[:] = best
        return best_at


def _singles(values: Floats) -> Singles:
    return np.array(values, np.float32)
