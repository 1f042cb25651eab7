"""Extremely randomised regression trees (Geurts et al. 2006), grown by scikit-learn and kept as arrays."""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.methods.forest.trees import Trees

GROWN_ON = (0.7, 0.9)  # of the lives, where they are few and where plenty
FEW, PLENTY = 6, 24
MOST_TRIED = 40  # features, at each split


def plenty(lives: int, failed_share: float) -> float:
    """From 0 to 1: how far the few lives that are most like an asset can be trusted.

    Where failure is rare, it takes many neighbours to show its risk.
    """
    return min(max((lives - FEW) / (PLENTY - FEW), 0.0), 1.0) * failed_share**2


def grow_on_lives(
    features: Floats, target: Floats, life: Ints, seed: int, trees: int, failed_share: float = 1.0
) -> Trees:
    """Each tree is grown on some of the lives and filled with all, or all neighbours would come from one."""
    lives, owner = np.unique(life, return_inverse=True)
    rng = np.random.default_rng(seed)
    samples: list[Ints] = []
    share = np.interp(plenty(len(lives), failed_share), (0, 1), GROWN_ON)
    # The lives take turns, so that with few of them the seed does not decide whose say is larger.
    while len(samples) < trees:
        turns, shifts = rng.permutation(len(lives))[owner], min(len(lives), 10)
        places = ((turns + k * len(lives) // shifts) % len(lives) for k in range(shifts))
        samples += [np.flatnonzero(place < round(share * len(lives))) for place in places]
    tried, leaf = min(features.shape[1] // 2, MOST_TRIED), int(np.clip(len(lives) // 20, 4, 10))
    return grow(features, target, samples, tried, leaf, rng)


def grow(
    features: Floats, target: Floats, samples: list[Ints], tried: int, leaf: int, rng: np.random.Generator
) -> Trees:
    """A tree on each of the `samples` of rows. Every row is then a member of the leaf that it falls in."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    rows = len(target)
    # A missing value goes to the right of every cut, as it does in a query.
    features = np.nan_to_num(np.ascontiguousarray(features, np.float32), nan=np.finfo(np.float32).max)
    grower = ExtraTreeRegressor(
        max_features=max(tried, 1),
        min_samples_leaf=leaf,
        random_state=np.random.RandomState(rng.integers(2**32)),  # each tree draws on from the last
    )
    roots = []
    parts = []
    first_node = 0
    for number, sample in enumerate(samples):
        with config_context(skip_parameter_validation=True):  # which takes longer than a small tree
            tree = grower.fit(features[sample], target[sample], check_input=False).tree_
        leaf_of_row = tree.apply(features)
        sizes = np.bincount(leaf_of_row, minlength=tree.node_count)
        stops = number * rows + np.cumsum(sizes)
        leaves = np.column_stack([np.full(tree.node_count, -1), stops - sizes, stops])
        splits = np.column_stack(
            [tree.feature, first_node + tree.children_left, first_node + tree.children_right]
        )
        nodes = np.where(tree.children_left[:, None] < 0, leaves, splits)
        parts.append((nodes, tree.threshold, np.argsort(leaf_of_row, kind="stable"), tree.value.ravel()))
        roots.append(first_node)
        first_node += tree.node_count
    nodes, cuts, members, means = map(np.concatenate, zip(*parts, strict=True))
    return Trees(
        roots=np.array(roots, np.int32),
        nodes=nodes.astype(np.int32),
        cuts=cuts,
        members=members.astype(np.int32),
        rows=rows,
        means=means.astype(np.float32),
    )
