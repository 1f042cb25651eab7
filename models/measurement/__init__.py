"""Measurement models. To add one, write `fit(training, columns) -> Curves` and list it here."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from wearcast.models.core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from wearcast.models.measurement.curves import Curves
    from wearcast.models.preparation.training import Training

MEASUREMENTS = {
    "linear": "wearcast.models.measurement.regressors:fit_linear",
    "svr": "wearcast.models.measurement.regressors:fit_svr",
    "mc-gru": "wearcast.models.measurement.ensemble:fit_mc_gru",
    "gru-bagging": "wearcast.models.measurement.ensemble:fit_gru_bagging",
    "ann-bagging": "wearcast.models.measurement.ensemble:fit_ann_bagging",
    "dl-stacking": "wearcast.models.measurement.ensemble:fit_dl_stacking",
    "ml-stacking": "wearcast.models.measurement.ensemble:fit_ml_stacking",
    "adaboost": "wearcast.models.measurement.ensemble:fit_adaboost",
}
_OWN = "wearcast.models.measurement.regressors:fit_own"


def fit_measurement(training: Training, default: str = "linear", keep: int = 3) -> Curves:
    """The model that the user chose, else `default`. Where wear is always measured, that reading suffices."""
    from wearcast.models.measurement.curves import Curves
    from wearcast.models.measurement.fusion import FUSED, fit_fusion
    from wearcast.models.own.options import parts_of

    options = training.options
    name = options.measurement or default
    own = parts_of(options).get(name)
    if name not in MEASUREMENTS and not own:
        raise unknown_name("measurement model", name, MEASUREMENTS)
    columns = training.features(keep)
    if training.wear_is_offline and not columns:
        raise InputError(
            "The assets in service have no wear readings, and history has no sensor that varies."
        )
    if own and not columns:
        raise InputError(
            f"Your model {name!r} has nothing to learn, since history has no sensor that varies."
        )
    if not columns or not (training.wear_is_offline or options.measurement):
        return Curves.of_wear(training.wear_noise())
    module, function = (_OWN if own else MEASUREMENTS[name]).split(":")
    fit = getattr(import_module(module), function)
    if options.selection.fusion == "none":
        return fit(training, columns)
    fusion = fit_fusion(training.lives, columns)
    fused = replace(training, lives=tuple(fusion.added_to(life) for life in training.lives))
    return replace(fit(fused, (FUSED,)), fusion=fusion)
