"""`fleet-pf`: the law learned from the fleet, in the particle filter."""

from dataclasses import replace
from functools import partial

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.learned.fit import fit_learned_law
from wearcast.models.laws.learned.law import PROGRESS, WEAR
from wearcast.models.measurement import fit_measurement
from wearcast.models.measurement.learned import LearnedMeasurement, fit_wear_estimate
from wearcast.models.preparation.training import Training


def fit_fleet_pf(training: Training) -> ParticleForecaster:
    options, start = training.options, training.start
    has_threshold = options.threshold is not None
    paths = [(time - start, wear) for time, wear in training.wear_paths()]
    law = fit_learned_law(paths, training.ends - start, training.failed, has_threshold)
    compose = partial(
        ParticleForecaster, options=options.filter, start=start, limit_row=WEAR if has_threshold else PROGRESS
    )
    if options.measurement or (training.wear_is_offline and not training.features(1)):
        return compose(law, fit_measurement(training))
    measurement = LearnedMeasurement(law.deviations.white, is_running=not has_threshold)
    if training.wear_is_offline:
        estimate, sensor = fit_wear_estimate(training)
        law = replace(law, sensor=sensor)
        measurement = replace(measurement, estimate=estimate, estimate_sd=max(sensor.white, sensor.error / 2))
    return compose(law, measurement)
