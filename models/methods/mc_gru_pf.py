"""`mc-gru-pf`: Archard's law, seen through a GRU with Monte Carlo dropout (Deng et al. 2020)."""

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.archard_fit import fit_archard_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.training import Training


def fit_mc_gru_pf(training: Training) -> ParticleForecaster:
    law, measurement = fit_archard_law(training), fit_measurement(training, usual="mc-gru", keep=3)
    options = training.options.filter
    return ParticleForecaster(law, measurement, options, training.start, limit_sd=training.limit_sd)
