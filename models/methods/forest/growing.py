"""Extremely randomised regression trees (Geurts et al. 2006).

`auto` grows a forest in every fold. scikit-learn's took longer than all the rest of a fit, and a second to
import.
"""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats, Ints, Singles
from wearcast.models.core.kernels import kernel
from wearcast.models.methods.forest.trees import Indices, Trees

GROWN_ON = (0.7, 0.9)  # of the lives, where they are few and where plenty
FEW = 6
MANY = 24
MOST_TRIED = 40  # features, at each split
JUDGED_ON = 256  # rows of a node, on which its candidate cuts are compared
_START, _STOP, _FIRST_MEMBER, _LAST_MEMBER = range(4)


def sample_sufficiency(lives: int, failed_share: float) -> float:
    """From 0 to 1: how far the few lives that are most like an asset can be trusted.

    Where failure is rare, it takes many neighbours to show its risk.
    """
    return min(max((lives - FEW) / (MANY - FEW), 0.0), 1.0) * failed_share**2


def grow_on_lives(
    features: Floats, target: Floats, life: Ints, seed: int, trees: int, failed_share: float = 1.0
) -> Trees:
    """Each tree is grown on some of the lives and filled with all, or all neighbours would come from one."""
    (lives, owner) = np.unique(life, return_inverse=True)
    rng = np.random.default_rng(seed)
    samples = list[Ints]()
    share = np.interp(sample_sufficiency(len(lives), failed_share), (0, 1), GROWN_ON)
    # The lives take turns, so that with few of them the seed does not decide whose say is larger.
    while len(samples) < trees:
        turns = rng.permutation(len(lives))[owner]
        shifts = min(len(lives), 10)
        places = ((turns + k * len(lives) // shifts) % len(lives) for k in range(shifts))
        samples += [np.flatnonzero(place < round(share * len(lives))) for place in places]
    tried = min(features.shape[1] // 2, MOST_TRIED)
    leaf = int(np.clip(len(lives) // 20, 4, 10))
    return grow(features, target, samples, tried, leaf, rng)


def grow(
    features: Floats, target: Floats, samples: list[Ints], tried: int, leaf: int, rng: np.random.Generator
) -> Trees:
    """A tree on each of the `samples` of rows. Every row is then a member of the leaf that it falls in."""
    rows = len(target)
    singles = np.ascontiguousarray(features, np.float32)
    most = 2 * rows // leaf + 1
    roots = []
    parts = []
    base = 0
    for k, sample in enumerate(samples):
        nodes = np.empty((most, 3), np.int32)
        cuts = np.zeros(most)
        means = np.empty(most, np.float32)
        members = np.arange(rows, dtype=np.int32)
        spans = np.zeros((most, 4), np.int64)
        spans[0] = 0, len(sample), 0, rows
        order = rng.permutation(sample).astype(np.int32)
        draws = rng.random((most // 2 + 1, 2, tried))
        size = _grow_tree(singles, target, order, members, spans, leaf, draws, nodes, cuts, means)
        nodes[:size, 1:] += np.where(nodes[:size, :1] < 0, k * rows, base).astype(np.int32)
        roots.append(base)
        parts.append((nodes[:size], cuts[:size], members, means[:size]))
        base += size
    nodes, cuts, members, means = map(np.concatenate, zip(*parts, strict=True))
    return Trees(np.array(roots, np.int32), nodes, cuts, members, rows, means)


@kernel
def _grow_tree(
    features: Singles,
    target: Floats,
    order: Indices,
    members: Indices,
    spans: Ints,
    leaf: int,
    draws: Floats,
    nodes: Indices,
    cuts: Floats,
    means: Singles,
) -> int:
    """Breadth first. Returns the number of nodes."""
    node = 0
    size = 1
    columns = np.arange(features.shape[1])
    values = np.empty((JUDGED_ON, draws.shape[2]), np.float32)
    while node < size:
        start, stop, first, last = spans[node]
        total = 0.0
        feature = -1
        cut = 0.0
        for at in range(start, stop):
            total += target[order[at]]
        means[node] = total / (stop - start)
        if stop - start >= 2 * leaf:
            judged = order[start : min(stop, start + JUDGED_ON)]
            feature, cut = _best_cut(features, target, judged, leaf, draws[size // 2], columns, values)
        nodes[node, 0] = feature
        nodes[node, 1] = first
        nodes[node, 2] = last
        cuts[node] = cut
        if feature >= 0:
            nodes[node, 1], nodes[node, 2] = size, size + 1
            for k in range(4):
                spans[size, k] = spans[size + 1, k] = spans[node, k]
            middle = start + _parted(order[start:stop], features, feature, cut)
            spans[size, _STOP] = spans[size + 1, _START] = middle
            middle = first + _parted(members[first:last], features, feature, cut)
            spans[size, _LAST_MEMBER] = spans[size + 1, _FIRST_MEMBER] = middle
            size += 2
        node += 1
    return size


@kernel
def _best_cut(
    features: Singles, target: Floats, rows: Indices, leaf: int, draws: Floats, columns: Ints, values: Singles
) -> tuple[int, float]:
    """Of one random cut in each of some random columns, that which most lowers the squared error; else -1."""
    tried = draws.shape[1]
    total = 0.0
    low = np.empty(tried, np.float32)
    cuts = np.empty(tried, np.float32)
    counts = np.zeros(tried)
    sums = np.zeros(tried)
    for j in range(tried):
        other = j + int(draws[0, j] * (columns.size - j))
        columns[j], columns[other] = columns[other], columns[j]
        low[j], cuts[j] = np.inf, -np.inf
    for i in range(rows.size):
        row = features[rows[i]]
        own = values[i]
        for j in range(tried):
            own[j] = row[np.uint32(columns[j])]
        for j in range(tried):
            low[j] = own[j] if own[j] < low[j] else low[j]
            cuts[j] = own[j] if own[j] > cuts[j] else cuts[j]
    for j in range(tried):
        cuts[j] = low[j] + draws[1, j] * (cuts[j] - low[j])
    for i in range(rows.size):
        value = target[rows[i]]
        own = values[i]
        total += value
        for j in range(tried):
            is_left = 1.0 if own[j] <= cuts[j] else 0.0
            counts[j] += is_left
            sums[j] += is_left * value
    best = -np.inf
    feature = -1
    cut = 0.0
    for j in range(tried):
        if leaf <= counts[j] <= rows.size - leaf:
            gain = sums[j] ** 2 / counts[j] + (total - sums[j]) ** 2 / (rows.size - counts[j])
            if gain > best:
                best = gain
                feature = columns[j]
                cut = cuts[j]
    return feature, cut


@kernel
def _parted(rows: Indices, features: Singles, feature: int, cut: float) -> int:
    """Moves the rows that go left to the front, and returns their number. Each side stays shuffled."""
    left = 0
    for at in range(rows.size):
        if features[rows[at], feature] <= cut:
            rows[at], rows[left] = rows[left], rows[at]
            left += 1
    return left
