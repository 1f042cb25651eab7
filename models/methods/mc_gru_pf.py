"""`mc-gru-pf`: Archard's law, seen through a GRU with Monte Carlo dropout (Deng et al. 2020)."""

from dataclasses import replace

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.archard_fit import fit_archard_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.preparation.training import Training


def fit_mc_gru_pf(training: Training) -> ParticleForecaster:
    """The network reads the three best sensors, even where wear is measured. No sensors, no network."""
    options = replace(training.options, measurement=training.options.measurement or "mc-gru")
    return fit_archard_filter(replace(training, options=options))


def fit_archard_filter(training: Training) -> ParticleForecaster:
    law = fit_archard_law(training)
    # Load and speed cause wear, and are no sign of it.
    signs = tuple(score for score in training.ranking if score.name not in law.duty)
    measurement = fit_measurement(replace(training, ranking=signs), keep=3)
    return ParticleForecaster(
        law, measurement, training.options.filter, training.start, limit_sd=training.limit_sd
    )
