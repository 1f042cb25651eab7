"""`svr-pf`: `pf`, filtering on through forecasts of the measurement that are learned from other lives."""

from dataclasses import replace
from functools import partial

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.methods.futures.continued import ContinuedFilter, Series, continue_filter
from wearcast.models.methods.futures.support_vectors import SvrSeries, fit_svr_series
from wearcast.models.methods.pf import fit_pf
from wearcast.models.preparation.mean_curve import STAGES, fit_mean_curve
from wearcast.models.preparation.training import Training

FUTURES_WEIGHT = 3  # they follow the shape of history's wear, which one power cannot


def fit_svr_pf(training: Training) -> ContinuedFilter:
    fitted = continue_filter(training, fit_pf(training), partial(fit_history_series, training))
    return replace(fitted, futures_weight=FUTURES_WEIGHT)


def fit_history_series(training: Training, series: list[Series]) -> SvrSeries:
    """A suspended life is given the lifetime that its last wear suggests."""
    mean_curve = fit_mean_curve(training)
    kept = []
    lifetimes = []
    for (time, values), end, failed in zip(series, training.ends, training.failed, strict=True):
        stop = np.searchsorted(time, end) + 1
        if len(time) and end > 0:
            stage = 1.0 if failed else np.interp(values[:stop][-1], mean_curve.wear, STAGES)
            kept.append((time[:stop], values[:stop]))
            lifetimes.append(end / max(stage, 0.05))
    if not kept:
        raise InputError("Method 'svr-pf' needs wear or sensor readings in history. Try method 'age'.")
    return fit_svr_series(kept, np.array(lifetimes))
