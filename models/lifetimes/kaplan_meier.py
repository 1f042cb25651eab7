"""The share of lives that survive each age, with no distribution assumed (Kaplan and Meier 1958)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Z_BAND
from wearcast.models.lifetimes.records import Records


@dataclass(frozen=True)
class SurvivalCurve:
    ages: Floats  # of the failures
    survival: Floats  # just after each
    variance: Floats  # of its log, by Greenwood's formula

    def before(self, age: Floats | float) -> Floats:
        """The share that reach `age`."""
        return np.append(1.0, self.survival)[np.searchsorted(self.ages, age)]

    def bounds(self) -> tuple[Floats, Floats]:
        """At 5 and 95%, normal in log(-log S) so that they stay between 0 and 1."""
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.nan_to_num(np.exp(-Z_BAND[2] * np.sqrt(self.variance) / np.log(self.survival)), nan=1)
        return self.survival**reach, self.survival ** (1 / reach)


def kaplan_meier(records: Records) -> SurvivalCurve:
    """A failure that was found late counts in the middle of the time in which it came."""
    ends = np.where(records.failed > 0, (records.survived + records.end) / 2, records.end)
    is_failure = records.failed * records.weight > 0
    ages, age_of_failure = np.unique(ends[is_failure], return_inverse=True)
    failures = np.bincount(age_of_failure, records.weight[is_failure])
    at_risk = _weight_below(ages, records.entry, records.weight) - _weight_below(ages, ends, records.weight)
    survivors = np.maximum(at_risk - failures, 0)
    with np.errstate(divide="ignore"):
        variance = np.cumsum(failures / (at_risk * survivors))
    return SurvivalCurve(ages, np.cumprod(survivors / at_risk, dtype=np.float64), variance)


def _weight_below(limits: Floats, values: Floats, weight: Floats) -> Floats:
    order = np.argsort(values)
    return np.append(0.0, np.cumsum(weight[order]))[np.searchsorted(values[order], limits)]
