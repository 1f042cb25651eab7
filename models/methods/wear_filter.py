"""The law learned from the fleet, in a particle filter that reads wear or its index."""

import numpy as np

from wearcast.models.filtering.pacing import PacedFilter
from wearcast.models.laws.learned.fit import fit_learned_law
from wearcast.models.laws.learned.law import PROGRESS, WEAR
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.measurement.learned import LearnedMeasurement
from wearcast.models.preparation.training import Training


def fit_wear_filter(training: Training, lifetimes: LifeDistribution | None) -> PacedFilter:
    has_threshold = training.options.threshold is not None
    law = fit_learned_law(training.wear_paths(), training.ends, training.failed, lifetimes, has_threshold)
    measurement = LearnedMeasurement(
        law.deviations.white,
        is_running=not has_threshold,
        least_wear_sd=law.deviations.error / 2,
        unseen_until=float(np.quantile(training.records.entry, 0.1)),
        unseen_sd=law.unseen_sd / 20,
    )
    period = float(np.clip(law.lifetimes.spread / 4, 0.005, 0.06))  # short beside the scatter of lives
    row = WEAR if has_threshold else PROGRESS
    return PacedFilter(
        law, measurement, training.options.filter, limit_row=row, is_coarse=True, period=period
    )
