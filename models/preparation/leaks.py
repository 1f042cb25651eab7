"""Columns that were filled in after a life had ended, such as the time left."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.lives import Life

EXACT = 0.005  # the share of a column's sd that hindsight may leave unexplained; no sensor comes close
ROWS_PER_LIFE = 40
MOST_LIVES = 100


def find_leaks(lives: Sequence[Life], ends: Floats, failed: Bools) -> list[str]:
    """Those that follow from the end of each failed life, but not from its age or its measured wear."""
    chosen = [k for k in np.flatnonzero(failed).tolist() if len(lives[k]) > 2][:MOST_LIVES]
    names = sorted({name for k in chosen for name in lives[k].sensors})
    if len(chosen) < 2 or not names:
        return []
    parts = [lives[k].rows(slice(None, None, len(lives[k]) // ROWS_PER_LIFE + 1)) for k in chosen]
    age, wear = (np.concatenate([getattr(part, what) for part in parts]) for what in ("time", "wear"))
    last_rows = [lives[k].time[-1] for k in chosen]
    leaks = []
    for name, column in zip(names, np.vstack([part.matrix(names) for part in parts]).T, strict=True):
        for end in (np.repeat(each, list(map(len, parts))) for each in (ends[chosen], last_rows)):
            misfit = min(
                _misfit(column, end - age), _line_misfit(column, age / end), _line_misfit(column, end)
            )
            if misfit < EXACT and 3 * misfit < min(_misfit(column, age), _misfit(column, wear)) - 1e-9:
                leaks.append(name)
                break
    return leaks


def _misfit(column: Floats, driver: Floats) -> float:
    """Of the best monotone function, so that a capped or rescaled countdown is one too."""
    from scipy.optimize import isotonic_regression

    known = np.isfinite(column) & np.isfinite(driver)
    ordered = column[known][np.argsort(driver[known], kind="stable")]
    if len(ordered) < 10 or len(np.unique(ordered)) < 2:
        return np.inf
    # Coarse levels can be met by luck, unless the rows are many.
    if len(np.unique(ordered)) < 4 and len(ordered) < 100:
        return np.inf
    fits = (isotonic_regression(ordered, increasing=rises).x for rises in (True, False))
    return float(min(np.std(ordered - fit) for fit in fits) / ordered.std())


def _line_misfit(column: Floats, driver: Floats) -> float:
    known = np.isfinite(column) & np.isfinite(driver)
    if len(np.unique(column[known])) < 5 or not np.ptp(driver[known]):
        return np.inf
    return float(np.sqrt(max(1 - np.corrcoef(column[known], driver[known])[0, 1] ** 2, 0)))
