"""Life data analysis: what the lengths of past lives say by themselves, with no sensor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import FixedInterval, best_fixed_interval
from wearcast.models.lifetimes.classical import fit_classical
from wearcast.models.lifetimes.distribution import LifeDistribution, fit_life_distribution
from wearcast.models.lifetimes.likelihood import Family
from wearcast.models.lifetimes.records import Records
from wearcast.models.preparation.endings import check_learnable, endings, records_of, time_unit
from wearcast.models.preparation.fitting import credible_history

ANY_MODE = "any"
FIGURES = ("shape", "scale", "b10", "median", "mean")
COLUMNS = (
    "mode",
    "distribution",
    "failures",
    "suspensions",
    *(f"{figure}{bound}" for figure in FIGURES for bound in ("", "_p05", "_p95")),
    "log_likelihood",
)


@dataclass(frozen=True)
class LifeData:
    records: Records
    modes: tuple[str, ...]  # of each life; "" where none is named
    next_life: LifeDistribution  # as method `age` sees it
    horizon: float
    in_service: Floats  # the ages of the assets that still run
    costs: Costs

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each distribution: for any failure, then for each mode with the others as suspensions."""
        risks = {ANY_MODE: self.records}
        modes = np.array(self.modes)
        if len(named := sorted(set(modes[self.records.failed > 0].tolist()))) > 1:
            risks |= {
                m or "not named": replace(self.records, failed=self.records.failed * (modes == m))
                for m in named
            }
        rows = []
        for mode, records in risks.items():
            failures = int(records.failed.sum())
            for family in (Family.WEIBULL, Family.LOGNORMAL):
                if fit := fit_classical(records, family):
                    figures = np.array(
                        [fit.shape(), fit.scale(), fit.life_at(0.1), fit.life_at(0.5), fit.mean_life()]
                    )
                    counts = mode, family.name.lower(), failures, len(records) - failures
                    rows.append((*counts, *figures[:, [1, 0, 2]].ravel(), fit.log_likelihood))
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def expected_failures(self) -> float:
        """Within the horizon, among the assets in service and not counting their successors."""
        now, then = (
            self.next_life.hazards(self.in_service + ahead).sum(axis=0) for ahead in (0, self.horizon)
        )
        return float(-np.expm1(now - then).sum())

    def best_interval(self) -> FixedInterval | None:
        lifetimes = self.records.end[self.records.failed > 0]
        return best_fixed_interval(lifetimes, self.costs, self.next_life) if self.costs.priced else None

    def outlook(self) -> pd.DataFrame:
        row = {
            "in_service": len(self.in_service),
            "horizon": self.horizon,
            "expected_failures": self.expected_failures(),
        }
        best = self.best_interval()
        return pd.DataFrame(
            [row | ({"best_interval": best.age, "cost_rate": best.cost_rate} if best else {})]
        )


def life_data(
    history: Sequence[Life],
    fleet: Sequence[Life],
    threshold: float | None,
    horizon: float | None,
    costs: Costs,
) -> LifeData:
    lives = credible_history(history, threshold)[0]
    check_learnable(history, lives, threshold)
    records = records_of(lives, *endings(lives, threshold))
    if not records.failures:
        raise InputError(
            f"None of the {len(lives):,} lives has failed, so they do not show how long one lasts."
        )
    modes = tuple(life.mode or "" for life in lives)
    ages = np.array([life.time[-1] for life in fleet])
    horizon = horizon or 0.1 * time_unit(lives, records)
    return LifeData(records, modes, fit_life_distribution(records, modes), horizon, ages, costs)
