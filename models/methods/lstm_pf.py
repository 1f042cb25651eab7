"""`lstm-pf`: Archard's law, filtering on through an LSTM's forecasts of the measurement."""

from functools import partial

from wearcast.models.methods.futures.continued import ContinuedFilter, continue_filter
from wearcast.models.methods.futures.recurrent import fit_lstm_series
from wearcast.models.methods.mc_gru_pf import fit_archard_filter
from wearcast.models.preparation.training import Training


def fit_lstm_pf(training: Training) -> ContinuedFilter:
    fit_series = partial(fit_lstm_series, options=training.options.deng.network, seed=training.options.seed)
    return continue_filter(training, fit_archard_filter(training), fit_series)
