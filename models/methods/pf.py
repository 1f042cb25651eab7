"""`pf`: the power law, with its wear, C and m estimated together."""

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.power import fit_power_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.preparation.training import Training

LONGEST_STRIDE = 4  # the law's step is exact but for its noise


def fit_pf(training: Training) -> ParticleForecaster:
    law = fit_power_law(training)
    measurement = fit_measurement(training)
    return ParticleForecaster(
        law,
        measurement,
        training.options.filter,
        training.start,
        limit_sd=training.limit_sd,
        is_coarse=True,
        longest_stride=LONGEST_STRIDE,
    )
