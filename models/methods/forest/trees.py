"""A forest as plain arrays, with the training rows that share each leaf."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.storable import storable

Indices = NDArray[np.int32]


@storable("trees")
@dataclass(frozen=True)
class Trees:
    roots: Indices
    nodes: Indices  # (nodes, 3): feature, left, right; in a leaf -1 and its range in `members`
    cuts: Floats
    members: Indices
    rows: int
    means: NDArray[np.float32] | None = None  # of the target, at each node

    def neighbours(self, features: Floats, row_weights: Floats) -> Floats:
        """The weight of each training row for one query (Meinshausen's quantile regression forest)."""
        weights = np.zeros(self.rows)
        _add_neighbours(
            self.roots, self.nodes, self.cuts, self.members, features.astype(np.float32), row_weights, weights
        )
        return weights

    def contributions(self, features: Floats) -> Floats:
        """How far the splits on each feature moved the mean target, on one query's way down (Saabas)."""
        moved = np.zeros(len(features))
        _add_contributions(self.roots, self.nodes, self.cuts, self.means, features.astype(np.float32), moved)
        return moved

    def moments(self, features: Floats, target: Floats) -> Floats:
        """Mean and sd of `target` over the neighbours of each query: shape (queries, 2)."""
        return _moments(self.roots, self.nodes, self.cuts, self.members, features.astype(np.float32), target)


@kernel
def _leaf(node: int, nodes: Indices, cuts: Floats, features: Floats) -> tuple[int, int]:
    while nodes[node, 0] >= 0:
        node = nodes[node, 1] if features[nodes[node, 0]] <= cuts[node] else nodes[node, 2]
    return nodes[node, 1], nodes[node, 2]


@kernel
def _add_neighbours(
    roots: Indices,
    nodes: Indices,
    cuts: Floats,
    members: Indices,
    features: Floats,
    row_weights: Floats,
    weights: Floats,
) -> None:
    for root in roots:
        first, last = _leaf(root, nodes, cuts, features)
        total = 0.0
        for at in range(first, last):
            total += row_weights[members[at]]
        for at in range(first, last):
            weights[members[at]] += row_weights[members[at]] / (total * roots.size)


@kernel
def _add_contributions(
    roots: Indices, nodes: Indices, cuts: Floats, means: Floats, features: Floats, moved: Floats
) -> None:
    for root in roots:
        node = root
        while nodes[node, 0] >= 0:
            feature = nodes[node, 0]
            child = nodes[node, 1] if features[feature] <= cuts[node] else nodes[node, 2]
            moved[feature] += (means[child] - means[node]) / roots.size
            node = child


@kernel
def _moments(
    roots: Indices, nodes: Indices, cuts: Floats, members: Indices, features: Floats, target: Floats
) -> Floats:
    out = np.zeros((len(features), 2))
    for root in roots:
        for k in range(len(features)):
            first, last = _leaf(root, nodes, cuts, features[k])
            for at in range(first, last):
                value = target[members[at]]
                weight = 1 / ((last - first) * roots.size)
                out[k, 0] += weight * value
                out[k, 1] += weight * value * value
    for k in range(len(out)):
        out[k, 1] = np.sqrt(max(out[k, 1] - out[k, 0] ** 2, 0.0))
    return out
