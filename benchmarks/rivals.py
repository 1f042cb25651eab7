"""The simple forecasts that `auto` has to beat.

Each is fitted on whole lives, and gives quantiles at BAND.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.forecast import BAND
from wearcast.models.core.lives import Life

Rival = Callable[[Life, Ints], Floats]  # from a life and its rows to forecast from
SPANS = (3, 20)  # readings
MOMENTS_PER_LIFE = 150


def by_age(history: Sequence[Life], ends: Floats, reads_wear: bool) -> Rival:
    """Lognormal lives whose mean and spread are uncertain, given survival so far."""
    logs = np.log(ends)
    life = stats.t(len(logs) - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs)))

    def forecast(asset: Life, rows: Ints) -> Floats:
        age = asset.time[rows, None]
        return np.exp(life.isf(life.sf(np.log(age)) * (1 - BAND))) - age

    return forecast


def by_forest(history: Sequence[Life], ends: Floats, reads_wear: bool) -> Rival:
    """scikit-learn's extra trees as a quantile forest, on age and each column's level, slope and rise."""
    from sklearn.ensemble import ExtraTreesRegressor

    columns = sorted(history[0].sensors)

    def features(life: Life) -> Floats:
        table = pd.DataFrame(
            np.column_stack([life.time, *[life.wear] * reads_wear, life.matrix(columns)])
        ).ffill()
        first = table.expanding().mean().iloc[np.minimum(np.arange(len(table)), 4)].to_numpy()
        parts = [life.time[:, None], (table.ewm(span=5).mean().to_numpy() - first)[:, 1:]]
        for span in SPANS:
            level = table.ewm(span=span).mean().to_numpy()
            change = level - level[np.maximum(np.arange(len(level)) - span, 0)]
            parts += [level[:, 1:], change[:, 1:] / np.where(change[:, :1] > 0, change[:, :1], np.inf)]
        return np.nan_to_num(np.hstack(parts))

    lives = [life.until(end) for life, end in zip(history, ends, strict=True)]
    picks = [np.unique(np.linspace(0, len(life) - 1, MOMENTS_PER_LIFE, dtype=int)) for life in lives]
    known = np.vstack([features(life)[rows] for life, rows in zip(lives, picks, strict=True)])
    left = np.concatenate([end - life.time[rows] for life, rows, end in zip(lives, picks, ends, strict=True)])
    trees = ExtraTreesRegressor(100, min_samples_leaf=5, max_features=0.5, random_state=0).fit(known, left)
    homes = trees.apply(known)

    def forecast(asset: Life, rows: Ints) -> Floats:
        mates = (homes == leaves for leaves in trees.apply(features(asset)[rows]))
        weights = ((mate / mate.sum(axis=0)).sum(axis=1) for mate in mates)
        return np.array([np.quantile(left, BAND, weights=each, method="inverted_cdf") for each in weights])

    return forecast


RIVALS = {"age alone": by_age, "plain forest": by_forest}
