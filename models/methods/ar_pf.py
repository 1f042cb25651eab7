"""`ar-pf`: `pf`, filtering on through an autoregression's forecasts of the measurement."""

from wearcast.models.methods.futures.autoregression import ArSeries
from wearcast.models.methods.futures.continued import ContinuedFilter, continue_filter
from wearcast.models.methods.pf import fit_pf
from wearcast.models.preparation.training import Training


def fit_ar_pf(training: Training) -> ContinuedFilter:
    return continue_filter(training, fit_pf(training), lambda _: ArSeries(training.options.wang.max_ar_order))
