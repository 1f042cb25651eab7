"""Forecasts of public lives that the fit has not seen, and their scores."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from hardships import Fold
from real_sets import DataSet
from rivals import RIVALS

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import BAND, LEVELS, P05, P50, P95
from wearcast.models.core.holdout import origins
from wearcast.models.core.lockstep import alone
from wearcast.models.core.options import Options
from wearcast.models.evaluation.backtest import Replay, replaying
from wearcast.models.preparation.endings import endings
from wearcast.models.prognosis.fitting import fit_prognoser

AGES = 24
LEAST_READINGS = 3


def _folds(data: DataSet) -> Iterator[tuple[Fold, Floats, Floats]]:
    """With the ends of its held-out lives, and the ages at which all are forecast."""
    ends = endings(data.lives, data.threshold)[0]
    fold_of = data.fold_of_each()
    ages = np.geomspace(0.3 * ends.min(), ends.max(), AGES + 1)[:-1]
    for k in np.unique(fold_of):
        history, fleet = (
            [data.lives[j] for j in np.flatnonzero(side)] for side in (fold_of != k, fold_of == k)
        )
        yield Fold(history, ends[fold_of != k], fleet, np.random.default_rng(k)), ends[fold_of == k], ages


def held_out(
    data: DataSet, method: str = "auto", hardship: Callable[[Fold], Fold] | None = None, **options: object
) -> Replay:
    """`method` may name one of the RIVALS."""
    parts = []
    for fold, ends, ages in _folds(data):
        fold = hardship(fold) if hardship else fold
        if method in RIVALS:
            reads_wear = data.threshold is not None and not data.wear_is_offline
            rival = RIVALS[method](fold.history, fold.ends, reads_wear)
        else:
            chosen = replace(Options(method=method, threshold=data.threshold), **options)
            prognoser = fit_prognoser(fold.history, chosen, wear_is_offline=data.wear_is_offline)
        for life, end in zip(fold.fleet, ends, strict=True):
            own = ages[ages >= life.time[LEAST_READINGS - 1]] if len(life) >= LEAST_READINGS else ages[:0]
            if method not in RIVALS:
                parts.append(alone(replaying(prognoser, life, end, True, 1.0, own)))
            elif len(rows := origins(life.time, end, own) - 1):
                rul = np.array([np.interp(LEVELS, BAND, each) for each in rival(life, rows)])
                names = np.full(len(rows), life.name, object)
                blank = np.full(len(rows), np.nan)
                parts.append(Replay(names, life.time[rows], np.full(len(rows), end), rul, blank, blank))
    return Replay.joined(parts)


def loss(replay: Replay) -> float:
    """The pinball loss of the 5, 50 and 95% quantiles, on the log of time left plus a tenth of age."""
    rul = np.fmin(replay.rul[:, [P05, P50, P95]], 10 * replay.end.max())
    offset = 0.1 * replay.time[:, None]
    miss = np.log((replay.true_rul[:, None] + offset) / (rul + offset))
    return float(np.mean(miss * (BAND - (miss < 0))))


def coverage(replay: Replay) -> float:
    return float(np.mean((replay.rul[:, P05] <= replay.true_rul) & (replay.true_rul <= replay.rul[:, P95])))
