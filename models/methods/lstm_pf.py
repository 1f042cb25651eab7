"""`lstm-pf`: Archard's law, filtering on through an LSTM's forecasts of the measurement."""

from functools import partial

from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.futures.continued import ContinuedFilter, continue_filter
from wearcast.models.futures.recurrent import fit_lstm_series
from wearcast.models.laws.archard_fit import fit_archard_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.training import Training


def fit_lstm_pf(training: Training) -> ContinuedFilter:
    options, law = training.options, fit_archard_law(training)
    base = ParticleForecaster(
        law, fit_measurement(training), options.filter, training.start, limit_sd=training.limit_sd
    )
    fit_series = partial(fit_lstm_series, options=options.deng.network, seed=options.seed)
    return continue_filter(training, base, fit_series)
