"""A fitted scikit-learn forest as plain arrays, with the training rows that share each leaf."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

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

    @classmethod
    def of(cls, forest: Any, features: Floats) -> Trees:
        roots, nodes, cuts, members, base = [], [], [], [], 0
        for k, (estimator, leaves) in enumerate(
            zip(forest.estimators_, forest.apply(features).T, strict=True)
        ):
            tree, order = estimator.tree_, np.argsort(leaves, kind="stable")
            edges = np.searchsorted(leaves[order], np.arange(tree.node_count + 1)) + k * len(features)
            forks = np.column_stack([tree.feature, tree.children_left + base, tree.children_right + base])
            ends = np.column_stack([np.full(tree.node_count, -1), edges[:-1], edges[1:]])
            nodes.append(np.where(tree.children_left[:, None] < 0, ends, forks))
            roots.append(base)
            cuts.append(tree.threshold)
            members.append(order)
            base += tree.node_count
        whole = [np.array(roots), np.vstack(nodes), np.concatenate(members)]
        root, node, member = (a.astype(np.int32) for a in whole)
        return cls(root, node, np.concatenate(cuts), member, len(features))

    def neighbours(self, features: Floats) -> Floats:
        """The weight of each training row for one query (Meinshausen's quantile regression forest)."""
        weights = np.zeros(self.rows)
        _add_neighbours(self.roots, self.nodes, self.cuts, self.members, features.astype(np.float32), weights)
        return weights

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
    roots: Indices, nodes: Indices, cuts: Floats, members: Indices, features: Floats, weights: Floats
) -> None:
    for root in roots:
        first, last = _leaf(root, nodes, cuts, features)
        for at in range(first, last):
            weights[members[at]] += 1 / ((last - first) * roots.size)


@kernel
def _moments(
    roots: Indices, nodes: Indices, cuts: Floats, members: Indices, features: Floats, target: Floats
) -> Floats:
    out = np.zeros((len(features), 2))
    for root in roots:
        for k in range(len(features)):
            first, last = _leaf(root, nodes, cuts, features[k])
            for at in range(first, last):
                value, weight = target[members[at]], 1 / ((last - first) * roots.size)
                out[k, 0] += weight * value
                out[k, 1] += weight * value * value
    for k in range(len(out)):
        out[k, 1] = np.sqrt(max(out[k, 1] - out[k, 0] ** 2, 0.0))
    return out
