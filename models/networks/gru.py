"""A bidirectional GRU, with its gradient written out.

A calibrated `mc-gru-pf` trains dozens of these, each so small that torch spends its time between the
operations: it takes three times as long, and seconds to import. The weights lie in torch's order, and a test
holds outputs and gradient to torch's. With reset gate r, update gate z and candidate c:

    r, z = σ(W x + b + U h + d)        c = tanh(W x + b + r (U h + d))        h ← c + z (h − c)

Both directions go together, and windows lie along the last axis, which keeps each gate's values contiguous.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Singles
from wearcast.models.networks.learning import Learner


class Layers(NamedTuple):
    """Views of the weights, or of their gradient. The first four have an axis for the two directions."""

    entry: Singles  # W, of r, z and c in turn
    loop: Singles  # U
    entry_bias: Singles
    loop_bias: Singles
    mixer: Singles
    mixer_bias: Singles
    head: Singles
    head_bias: Singles


class Step(NamedTuple):
    """What the gradient needs of one."""

    before: Singles  # h
    gates: Singles  # r, then z
    carried: Singles  # the candidate's U h + d
    candidate: Singles


class Gru(Learner):
    def __init__(
        self, inputs: int, outputs: int, hidden: int, dropout: float, rng: np.random.Generator
    ) -> None:
        self.hidden = hidden
        width = 2 * hidden
        gates = 3 * hidden
        self._reader: list[tuple[int, ...]] = [(gates, inputs), (gates, hidden), (gates,), (gates,)]
        self._dense: list[tuple[int, ...]] = [(width, width), (width,), (outputs, width), (outputs,)]
        super().__init__([*self._reader, *self._reader, *self._dense], width, dropout, rng)
        self._gradient = np.empty_like(self.weights)
        self.layers, self._slopes = self._split(self.weights), self._split(self._gradient)

    def outputs(self, windows: Singles, masks: Singles) -> Singles:
        summary = self._read(_both_ways(windows))[0]
        return self._answer(summary * masks[:, :, None])[0].swapaxes(1, 2)

    def gradient(self, windows: Singles, masks: Singles, targets: Singles) -> Singles:
        own = self.layers
        slopes = self._slopes
        size = self.hidden
        inputs = _both_ways(windows)
        summary, steps = self._read(inputs)
        answer, mixed = self._answer(kept := summary * masks.T)
        error: Singles = np.where(np.isnan(targets.T), 0, answer - targets.T) * np.float32(2 / targets.size)
        _put_slopes(slopes.head, slopes.head_bias, error, mixed)
        error = (own.head.T @ error) * (1 - mixed * mixed)
        _put_slopes(slopes.mixer, slopes.mixer_bias, error, kept)
        error = ((own.mixer.T @ error) * masks.T).reshape(2, size, -1)

        # At each step, the slopes by W x + b and by U h + d. They differ only in the candidate's rows.
        by_entry, by_loop = np.empty((2, len(steps), 2, 3 * size, len(windows)), np.float32)
        for k, (before, gates, carried, candidate) in reversed(list(enumerate(steps))):
            passed = error * gates[:, size:]
            by_entry[k, :, 2 * size :] = inner = (error - passed) * (1 - candidate * candidate)
            by_gates = np.concatenate([inner * carried, error * (before - candidate)], axis=1)
            by_entry[k, :, : 2 * size] = by_loop[k, :, : 2 * size] = by_gates * (gates - gates * gates)
            by_loop[k, :, 2 * size :] = inner * gates[:, :size]
            error = passed + own.loop.swapaxes(1, 2) @ by_loop[k]
        _put_slopes(slopes.entry, slopes.entry_bias, by_entry, inputs)
        _put_slopes(slopes.loop, slopes.loop_bias, by_loop, np.stack([step.before for step in steps]))
        return self._gradient.copy()

    def _read(self, inputs: Singles) -> tuple[Singles, list[Step]]:
        """Each direction's state after it has read the whole window (Deng's eq. 8): shape (width, n)."""
        own = self.layers
        size = self.hidden
        steps = []
        state = np.zeros((2, size, inputs.shape[-1]), np.float32)
        for entering in np.einsum("dgi,sdin->sdgn", own.entry, inputs) + own.entry_bias:
            looped = own.loop @ state + own.loop_bias
            gates = 0.5 + 0.5 * np.tanh(0.5 * (entering[:, : 2 * size] + looped[:, : 2 * size]))  # σ
            carried = looped[:, 2 * size :]
            candidate = np.tanh(entering[:, 2 * size :] + gates[:, :size] * carried)
            steps.append(Step(state, gates, carried, candidate))
            state = candidate + gates[:, size:] * (state - candidate)
        return state.reshape(self.width, -1), steps

    def _answer(self, summary: Singles) -> tuple[Singles, Singles]:
        """And the layer before it."""
        mixed = np.tanh(self.layers.mixer @ summary + self.layers.mixer_bias)
        return self.layers.head @ mixed + self.layers.head_bias, mixed

    def _split(self, flat: Singles) -> Layers:
        end = 2 * sum(int(np.prod(shape)) for shape in self._reader)
        return Layers(*_views(flat[:end].reshape(2, -1), self._reader), *_views(flat[end:], self._dense))


def _views(flat: Singles, shapes: list[tuple[int, ...]]) -> list[Singles]:
    """Of the last axis, as matrices. A bias is a column."""
    parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1], axis=-1)
    return [part.reshape(*flat.shape[:-1], shape[0], -1) for part, shape in zip(parts, shapes, strict=True)]


def _both_ways(windows: Singles) -> Singles:
    """Shape (steps, directions, inputs, n)."""
    return np.ascontiguousarray(np.stack([windows, windows[:, ::-1]]).transpose(2, 0, 3, 1))


def _put_slopes(matrix: Singles, bias: Singles, error: Singles, inputs: Singles) -> None:
    """Those of an affine layer, summed over windows and over any steps."""
    steps = tuple(range(error.ndim - matrix.ndim))
    matrix[:] = (error @ inputs.swapaxes(-1, -2)).sum(axis=steps)
    bias[:] = (error @ np.ones((error.shape[-1], 1), np.float32)).sum(axis=steps)
