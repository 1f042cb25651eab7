"""The law learned from the fleet, in a particle filter that reads wear or its index."""

import numpy as np

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.learned.fit import fit_learned_law
from wearcast.models.laws.learned.law import PROGRESS, WEAR
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.measurement.learned import LearnedMeasurement
from wearcast.models.preparation.training import Training


def fit_wear_filter(training: Training, lifetimes: LifeDistribution | None) -> ParticleForecaster:
    has_threshold = training.options.threshold is not None
    law = fit_learned_law(training.wear_paths(), training.ends, training.failed, lifetimes, has_threshold)
    # Weighed by their white noise alone, precise readings would leave too few particles to tell the rate by.
    noise = float(np.hypot(law.deviations.white, law.deviations.error / 2))
    measurement = LearnedMeasurement(
        noise,
        is_running=not has_threshold,
        unseen_until=float(np.quantile(training.records.entry, 0.1)),
        unseen_sd=law.unseen_sd / 20,
    )
    row = WEAR if has_threshold else PROGRESS
    return ParticleForecaster(law, measurement, training.options.filter, limit_row=row, is_coarse=True)
