"""The methods. To add one, write `fit(training) -> Forecaster` and list it here."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.options import CUSTOM

if TYPE_CHECKING:
    from wearcast.models.core.forecast import Forecaster
    from wearcast.models.preparation.training import Training

_FITS = {
    "age": "wearcast.models.methods.age:fit_age",
    "fleet-pf": "wearcast.models.methods.fleet_pf:fit_fleet_pf",
    "forest": "wearcast.models.methods.forest.forecaster:fit_forest",
    "similarity": "wearcast.models.methods.similarity.forecaster:fit_similarity",
    "onset": "wearcast.models.methods.onset.forecaster:fit_onset",
    "pf": "wearcast.models.methods.pf:fit_pf",
    "ar-pf": "wearcast.models.methods.ar_pf:fit_ar_pf",
    "svr-pf": "wearcast.models.methods.svr_pf:fit_svr_pf",
    "wiener-smc": "wearcast.models.methods.wiener_smc:fit_wiener_smc",
    "em-kalman": "wearcast.models.methods.em_kalman:fit_em_kalman",
    "mc-gru-pf": "wearcast.models.methods.mc_gru_pf:fit_mc_gru_pf",
    "lstm-pf": "wearcast.models.methods.lstm_pf:fit_lstm_pf",
    CUSTOM: "wearcast.models.methods.custom:fit_custom",
}
METHODS = ("auto", *(name for name in _FITS if name != CUSTOM))


def fit_method(name: str, training: Training) -> Forecaster:
    from wearcast.models.own.options import parts_of

    if own := parts_of(training.options).get(name):
        from wearcast.models.methods.regression import fit_regression

        return fit_regression(training, own)
    if name not in _FITS:
        raise unknown_name("method", name, METHODS)
    module, function = _FITS[name].split(":")
    return getattr(import_module(module), function)(training)
