"""`fleet-pf`: the law learned from the fleet, in the particle filter."""

from dataclasses import replace

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.learned.law import LearnedLaw
from wearcast.models.measurement import fit_measurement
from wearcast.models.measurement.learned import LearnedMeasurement, estimate_errors
from wearcast.models.methods.completion import completed
from wearcast.models.methods.wear_filter import fit_wear_filter
from wearcast.models.preparation.training import Training


def fit_fleet_pf(training: Training) -> ParticleForecaster:
    pf = fit_wear_filter(training, completed(training).completed_lifetimes if training.failed.any() else None)
    if training.options.measurement or (training.wear_is_offline and not training.estimate):
        measurement = fit_measurement(training)
        return ParticleForecaster(pf.law, measurement, pf.options, limit_row=pf.limit_row, is_coarse=True)
    if not training.estimate:
        return pf
    assert isinstance(pf.law, LearnedLaw) and isinstance(pf.measurement, LearnedMeasurement)
    sensor = estimate_errors(training)
    sensed = replace(
        pf.measurement,
        estimate=training.estimate,
        estimate_sd=sensor.white,
        least_estimate_sd=sensor.error / 2,
    )
    return replace(pf, law=replace(pf.law, sensor=sensor), measurement=sensed)
