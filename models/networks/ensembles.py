"""The six wear-to-features ensembles of Deng et al. 2020, Table 5.

Each takes standardised samples and returns a function from wear (n,) to every member's features, shape
(members, n, features). Stacking and boosting give a point estimate, which is a single member.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.options.deng import NetworkOptions
from wearcast.models.networks.gru import Gru
from wearcast.models.networks.learning import Learner

Kind = Literal["gru", "lstm", "dense"]

WINDOW_SPACING = 0.1  # standard deviations of wear between the steps of a window
BAG_SHARE = 0.1  # of the samples, as in the paper
SMALLEST_BAG = 200
SHALLOW_ROWS = 1500  # support vector regression takes time cubic in the rows


@dataclass(frozen=True)
class Samples:
    wear: Floats  # (n,)
    features: Floats  # (n, features); NaN is a missing reading

    def __len__(self) -> int:
        return len(self.wear)

    def rows(self, which: Ints | Bools) -> Samples:
        return Samples(self.wear[which], self.features[which])


Members = Callable[[Floats], Floats]
# Arguments: samples to learn from, samples to stop early on (None: run every iteration), options, generator.
Ensemble = Callable[[Samples, Samples | None, NetworkOptions, np.random.Generator], Members]


def windows(wear: Floats, steps: int) -> Floats:
    """For each wear, the levels passed on the way to it, ending with itself: shape (n, steps, 1).

    No window reaches past the present, so neither does the network's backward direction. And since the
    present wear fixes the whole window, the network can be tabulated.
    """
    return (wear[:, None] - WINDOW_SPACING * np.arange(steps)[::-1])[:, :, None]


def train_network(
    kind: Kind, samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Learner:
    def examples(part: Samples) -> tuple[Floats, Floats]:
        return windows(part.wear, options.window), part.features

    sizes = 1, samples.features.shape[1], options.hidden, options.dropout
    if kind == "gru":
        network: Learner = Gru(*sizes, rng)
    else:
        from wearcast.models.networks.network import Network

        network = Network(kind, *sizes, rng)
    network.learn(examples(samples), examples(held_out) if held_out else None, options.iterations, rng)
    return network


def dropout_passes(network: Learner, options: NetworkOptions, rng: np.random.Generator) -> Members:
    """A pass keeps its mask at every wear, so that it is one whole curve from the network's posterior."""
    masks = network.masks(options.passes, rng)
    return lambda wear: network.predict(windows(wear, options.window), masks)


def mc_gru(
    samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Members:
    """One bidirectional GRU, run many times with dropout left on."""
    return dropout_passes(train_network("gru", samples, held_out, options, rng), options, rng)


def bagging(
    kind: Kind, samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Members:
    """A network for each bootstrap sample."""
    size = max(int(BAG_SHARE * len(samples)), min(len(samples), SMALLEST_BAG))
    bags = rng.integers(len(samples), size=(options.members, size))
    networks = [train_network(kind, samples.rows(bag), held_out, options, rng) for bag in bags]
    return partial(_plain_passes, networks, options.window)


def dl_stacking(
    samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Members:
    """An LSTM, a GRU and a dense network, weighted on a fifth of the samples that they did not see."""
    from scipy.optimize import nnls

    unseen = rng.permutation(len(samples)) % 5 == 1
    kinds: tuple[Kind, ...] = ("lstm", "gru", "dense")
    networks = [train_network(kind, samples.rows(~unseen), held_out, options, rng) for kind in kinds]
    bases = partial(_plain_passes, networks, options.window)
    weights = np.full((len(kinds), samples.features.shape[1]), 1 / len(kinds))
    predicted = bases(samples.wear)
    for k, feature in enumerate(samples.features.T):
        rows = unseen & np.isfinite(feature)
        if rows.sum() > len(kinds):
            weights[:, k] = nnls(predicted[:, rows, k].T, feature[rows])[0]
    return lambda wear: (bases(wear) * weights[:, None]).sum(axis=0, keepdims=True)


def ml_stacking(
    samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Members:
    """Support vector regression, a random forest and ridge regression, weighted by cross-validation."""
    from sklearn.ensemble import RandomForestRegressor, StackingRegressor
    from sklearn.linear_model import Ridge
    from sklearn.svm import SVR

    forest = RandomForestRegressor(options.members, min_samples_leaf=5, random_state=rng.integers(2**31))
    stack = StackingRegressor([("svr", SVR()), ("forest", forest), ("ridge", Ridge())], Ridge(), cv=3)
    return _one_for_each_feature(stack, samples, rng)


def adaboost(
    samples: Samples, held_out: Samples | None, options: NetworkOptions, rng: np.random.Generator
) -> Members:
    """AdaBoost.R2 on regression trees."""
    from sklearn.ensemble import AdaBoostRegressor
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(max_depth=5, min_samples_leaf=5)
    boosted = AdaBoostRegressor(tree, n_estimators=options.members, random_state=rng.integers(2**31))
    return _one_for_each_feature(boosted, samples, rng)


def _plain_passes(networks: list[Learner], steps: int, wear: Floats) -> Floats:
    return np.concatenate([network.predict(windows(wear, steps)) for network in networks])


def _one_for_each_feature(regressor: Any, samples: Samples, rng: np.random.Generator) -> Members:
    from sklearn.base import clone
    from sklearn.dummy import DummyRegressor

    fitted = []
    for feature in samples.features.T:
        rows = rng.permutation(np.flatnonzero(np.isfinite(feature)))[:SHALLOW_ROWS]
        if len(rows) >= 3:
            fitted.append(clone(regressor).fit(samples.wear[rows, None], feature[rows]))
        else:  # too few to cross-validate: say the feature's mean, which is zero
            fitted.append(DummyRegressor().fit([[0.0]], [0.0]))
    return lambda wear: np.column_stack([model.predict(wear[:, None]) for model in fitted])[None]


ENSEMBLES: dict[str, Ensemble] = {
    "dl-stacking": dl_stacking,
    "ml-stacking": ml_stacking,
    "adaboost": adaboost,
    "ann-bagging": partial(bagging, "dense"),
    "gru-bagging": partial(bagging, "gru"),
    "mc-gru": mc_gru,
}
