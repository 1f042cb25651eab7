"""The lengths of past lives, as data for the page's charts. It draws them at the width of the screen."""

import json
import shutil
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.kaplan_meier import kaplan_meier
from wearcast.models.lifetimes.records import Records
from wearcast.tasks.core.files import write_text
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.packing import plain, thinned

MOST_POINTS = 300


def life_curves(report: Report) -> dict[str, Any] | None:
    model = report.prognoser
    kept = report.kept_curves
    if not (model and model.records and len(model.lifetimes)):
        return None
    if kept and kept.exists():
        return json.loads(kept.read_text())
    # With a clock of their own, lives are forecast each at its own rate, which no one curve shows.
    curves = _survival(model.records, None if model.preparation.clock else model.life) | _weibull(
        model.records
    )
    if kept:
        shutil.rmtree(kept.parent, ignore_errors=True)  # those of the model before
        write_text(kept, json.dumps(curves))
    return curves


def _columns(*columns: Floats) -> list[list[Any]]:
    return [list(map(plain, column)) for column in thinned(np.column_stack(columns), MOST_POINTS).T.tolist()]


def _survival(records: Records, life: LifeDistribution | None) -> dict[str, Any]:
    """Ages, and shares that still work."""
    curve = kaplan_meier(records)
    last = float(records.end.max())
    low, high = curve.bounds()
    shares = (np.r_[1, each, each[-1]] for each in (low, curve.survival, high))
    suspended = np.sort(records.end[records.failed == 0])
    grid = np.linspace(0, 1.1 * last, 80)
    return {
        "survival": _columns(np.r_[0, curve.ages, last], *shares),
        "suspended": _columns(suspended, curve.before(suspended)),
        "forecast": _columns(grid, life.survival(grid)) if life else [[], []],
    }


def _weibull(records: Records) -> dict[str, Any]:
    """Shares that have failed, and ages."""
    from wearcast.models.lifetimes.classical import fit_classical
    from wearcast.models.lifetimes.likelihood import Family

    curve = kaplan_meier(records)
    # Each failure stands halfway up its step, so that the last one has a place too.
    failed = np.minimum(1 - (curve.survival + curve.before(curve.ages)) / 2, 0.999)
    curves: dict[str, Any] = {"failures": _columns(failed, curve.ages), "fit": [[], [], [], []]}
    if fit := fit_classical(records, Family.WEIBULL):
        lowest, highest = np.log(-np.log1p(-np.array([min(failed[0], 0.05), max(failed[-1], 0.7)])))
        shares = -np.expm1(-np.exp(np.linspace(lowest - 0.3, highest + 0.3, 30)))
        curves["fit"] = _columns(shares, *fit.life_at(shares).T)
        curves |= {"shape": plain(float(fit.shape()[1])), "scale": plain(float(fit.scale()[1]))}
    return curves
