"""A model and a fleet's forecast as a notebook shows them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import style

from wearcast.models.core.forecast import Z_BAND
from wearcast.models.measurement.curves import Curves
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.one_shot.prediction import Fitted
from wearcast.tasks.output.fleet_table import by_kind
from wearcast.tasks.report import wording
from wearcast.tasks.report.life_plots import lifetimes_picture
from wearcast.tasks.report.pictures import Picture
from wearcast.tasks.report.plots import BLUE, STYLE

FORECAST_COLUMNS = (
    "asset",
    "kind",
    "status",
    "time",
    "rul_p05",
    "rul_p50",
    "rul_p95",
    "p_fail",
    "replace_in",
    "date_p50",
    "why",
    "note",
)
FEATURE_COLUMNS = ("name", "score", "kept", "reason")
FEATURES_SHOWN = 10
CURVES_SHOWN = 4


def main_columns(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Those that fit a notebook's width, and hold anything."""
    shown = forecasts.filter(FORECAST_COLUMNS).round({"p_fail": 3})
    return shown.loc[:, (shown.notna() & shown.ne("")).any()]


def feature_table(fitted: Fitted) -> pd.DataFrame:
    tables = {
        kind: pd.DataFrame(map(vars, prognoser.ranking[:FEATURES_SHOWN]), columns=FEATURE_COLUMNS)
        for kind, prognoser in fitted.prognosers.items()
    }
    return by_kind(tables).rename(columns={"name": "feature"})


def model_pictures(fitted: Fitted) -> Iterator[Picture]:
    """The lives that it learned from, and what it expects each sensor to read at a given wear."""
    units = fitted.conventions.units
    lives = {
        # With a clock of their own, lives are forecast each at its own rate, which no one curve shows.
        kind: (one.records, None if one.preparation.clock else one.life)
        for kind, one in fitted.prognosers.items()
        if one.records is not None and len(one.lifetimes)
    }
    if lives:
        yield lifetimes_picture(lives, units.get("time", ""))
    for kind, prognoser in fitted.prognosers.items():
        members = getattr(prognoser.forecaster, "members", [prognoser.forecaster])
        for curves in (getattr(member, "measurement", None) for member in members):
            if isinstance(curves, Curves) and curves.features:
                yield _curves_picture(curves, prognoser, kind, units.get("wear", ""))


def _curves_picture(curves: Curves, prognoser: Prognoser, kind: str, wear_unit: str) -> Picture:
    wear = prognoser.preparation.scale.user_wear(curves.grid)
    names = curves.features[:CURVES_SHOWN]
    with style.context(["default", STYLE]):
        figure = Picture(figsize=(min(4.0 * len(names), 9.5), 3.0))
        figure.suptitle(f"{kind}: " * bool(kind) + "The measurement model and its noise", fontweight="bold")
        for k, axes in enumerate(np.ravel(figure.subplots(1, len(names)))):
            reach = Z_BAND[2] * curves.sd[k]
            axes.fill_between(
                wear, curves.mean[k] - reach, curves.mean[k] + reach, color=BLUE, alpha=0.2, lw=0
            )
            axes.plot(wear, curves.mean[k], color=BLUE)
            axes.set(xlabel=wording.wear_axis(wear_unit, prognoser.uses_health_index), ylabel=names[k])
    return figure
