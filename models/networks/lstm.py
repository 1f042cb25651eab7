"""A trained bidirectional LSTM as plain arrays, so that it can be stored and run without torch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.storable import storable

if TYPE_CHECKING:
    from wearcast.models.networks.network import Network


@storable("lstm-weights")
@dataclass(frozen=True)
class LstmWeights:
    """Each matrix takes its inputs by rows, and its last row is the bias."""

    gates: (
        Floats  # (directions, inputs + hidden + 1, 4 × hidden), in torch's order: input, forget, cell, output
    )
    mixer: Floats
    head: Floats

    @classmethod
    def of(cls, network: Network) -> LstmWeights:
        held = {name: weights.double().numpy() for name, weights in network.layers.state_dict().items()}
        gates = [
            np.vstack(
                [
                    held[f"reader.weight_ih_{way}"].T,
                    held[f"reader.weight_hh_{way}"].T,
                    held[f"reader.bias_ih_{way}"] + held[f"reader.bias_hh_{way}"],
                ]
            )
            for way in ("l0", "l0_reverse")
        ]
        mixer, head = (
            np.vstack([held[f"{part}.weight"].T, held[f"{part}.bias"]]) for part in ("mixer", "head")
        )
        return cls(*map(np.ascontiguousarray, (np.array(gates), mixer, head)))

    def predict(self, windows: Floats) -> Floats:
        """(n, outputs) from (n, steps, inputs)."""
        size = self.gates.shape[2] // 4
        hidden, cell = np.zeros((2, 2, len(windows), size))
        for step in np.stack([windows, windows[:, ::-1]]).transpose(2, 0, 1, 3):
            sums = _affine(np.concatenate([step, hidden], axis=2), self.gates)
            gates = 0.5 + 0.5 * np.tanh(sums / 2)  # the logistic function, with no overflow
            let_in = gates[..., :size]
            kept = gates[..., size : 2 * size]
            let_out = gates[..., 3 * size :]
            cell = kept * cell + let_in * np.tanh(sums[..., 2 * size : 3 * size])
            hidden = let_out * np.tanh(cell)
        return _affine(np.tanh(_affine(np.hstack(tuple(hidden)), self.mixer)), self.head)


def _affine(values: Floats, matrix: Floats) -> Floats:
    return values @ matrix[..., :-1, :] + matrix[..., -1:, :]
