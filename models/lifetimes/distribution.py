"""The distribution of a new asset's life, as risks that compete: the first to strike ends it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.likelihood import Family
from wearcast.models.lifetimes.records import Records
from wearcast.models.lifetimes.regression import Posterior, Prior, regress

SCALE_SD = 4.0  # of the log of the typical life: all but flat
EARLY_SD = 4.0  # of log life, for early failures: a Weibull shape of a third, so a falling hazard
EARLY_NEEDS = 5  # failures in all, before a few of them can be told apart as early
EARLY_LOG_ODDS = -2.0  # most parts have no early failures
_ONE = np.ones(1)


@storable("life-distribution")
@dataclass(frozen=True)
class LifeDistribution:
    log_ages: Floats
    log_hazards: Floats  # (risks, ages): the log of each risk's cumulative hazard
    modes: tuple[str, ...] = ("",)  # the failure mode of each risk; "" where none is named
    early_share: float = 0.0  # of the failures, those that came early in life

    @cached_property
    def _log_hazard(self) -> Floats:
        return np.logaddexp.reduce(self.log_hazards)

    def hazards(self, age: Floats | float) -> Floats:
        """Each risk's cumulative hazard."""
        log_age = np.log(np.maximum(age, 1e-300))
        return np.exp([np.interp(log_age, self.log_ages, row, left=-np.inf) for row in self.log_hazards])

    def survival(self, age: Floats | float) -> Floats:
        return np.exp(-self.hazards(age).sum(axis=0))

    def remaining(self, age: Floats | float, levels: Floats = LEVELS) -> Floats:
        """Quantiles of the remaining life, given survival to `age`."""
        total = self._log_hazard
        so_far = np.exp(np.interp(np.log(np.maximum(age, 1e-300)), self.log_ages, total, left=-np.inf))
        life = np.exp(np.interp(np.log(so_far - np.log1p(-levels)), total, self.log_ages))
        return np.maximum(life - age, 1e-3 * age * levels)

    def median(self) -> float:
        return float(self.remaining(0.0, np.array([0.5]))[0])

    def mode_chances(self, age: float) -> dict[str, float]:
        """The chance that each mode is the one to end a life that has lasted to `age`."""
        steps = np.diff(self.hazards(age + np.append(0, self.remaining(age))), axis=1) + 1e-300
        shares = (steps / steps.sum(axis=0)).mean(axis=1)
        modes = np.array(self.modes)
        return {mode: float(shares[modes == mode].sum()) for mode in self.modes}

    def times(self, factor: float) -> LifeDistribution:
        return replace(self, log_ages=self.log_ages + np.log(factor))


def fit_life_distribution(records: Records, modes: Sequence[str] | None = None) -> LifeDistribution:
    """Needs one failure. With `modes`, a failure in one mode is a suspension for the others."""
    named = np.array([""] * len(records) if modes is None else modes)
    risks: list[Posterior] = []
    names: list[str] = []
    early = 0.0
    for mode in sorted(set(named[records.failed > 0].tolist())):
        found, early_failures = _risks(replace(records, failed=records.failed * (named == mode)))
        risks += found
        names += [mode] * len(found)
        early += early_failures
    log_ages = np.unique(np.concatenate([risk.log_times(_ONE) for risk in risks])).clip(-300, 300)
    hazards = np.array([risk.cumulative_hazard(_ONE, log_ages) for risk in risks])
    log_hazards = np.log(np.maximum.accumulate(np.maximum(hazards, 1e-300), axis=1))
    return LifeDistribution(log_ages, log_hazards, tuple(names), early / records.failures)


def scale_prior(records: Records, slopes: Sequence[float] = ()) -> Prior:
    """For an intercept, and for further coefficients with the sds `slopes`."""
    typical = np.log(records.quantiles(records.end, 0.5))
    return Prior(np.append(typical, np.zeros(len(slopes))), np.append(SCALE_SD, slopes))


def _risks(records: Records) -> tuple[list[Posterior], float]:
    """One risk, or early failures beside wear-out where the records favour that; and how many were early."""
    ones = np.ones((len(records), 1))
    prior = scale_prior(records)
    single = regress(records, ones, prior)
    logs = np.log(records.end)
    failed = records.failed > 0
    if records.weight[failed].sum() < EARLY_NEEDS:
        return [single], 0.0
    low, middle, high = records.rows(failed).quantiles(logs[failed], np.array([0.4, 0.7, 0.9]))
    early = 1.0 * (logs < middle - 3 * max(high - low, 0.02))
    if not early[failed].any():
        return [single], 0.0
    early_prior = Prior(prior.mean + EARLY_SD, 2 * prior.sd, np.log(EARLY_SD), 0.5)
    for _ in range(6):  # EM on which risk each failure belongs to
        shares = np.array([early, 1 - early])
        both = [
            regress(replace(records, failed=records.failed * early), ones, early_prior, [Family.WEIBULL]),
            regress(replace(records, failed=records.failed * (1 - early)), ones, prior),
        ]
        first, second = (
            risk.cumulative_hazard(_ONE, logs + 1e-3) - risk.cumulative_hazard(_ONE, logs) for risk in both
        )
        early = first / np.maximum(first + second, 1e-300)
    failures = records.failed * records.weight
    entropy = -(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=0) @ failures
    if sum(risk.log_evidence for risk in both) + entropy + EARLY_LOG_ODDS <= single.log_evidence:
        return [single], 0.0
    return both, float(early @ failures)
