"""The fleet's table and each asset's curves, as the data that the page's script draws from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.packing import pack_columns, plain, thinned
from wearcast.tasks.report.wording import remark

NUMBERS = ("time", "wear", "rul_p05", "rul_p50", "rul_p95", "p_fail", "horizon", "replace_in", "order_in")
WORDS = (
    "kind",
    "status",
    "note",
    "fault",
    "fault_evidence",
    "last_reading",
    "date_p05",
    "date_p50",
    "date_p95",
)
SENSORS_SHOWN = 3


@dataclass(frozen=True)
class Detail:
    """The most points kept of each curve."""

    readings: int
    path: int
    fan: int
    rul: int  # one more than a divisor of 198, so that the quantiles kept are evenly spaced
    runs: int


# The most urgent assets are the ones that get looked at. The rest are drawn more coarsely.
FULL, COARSE = Detail(240, 64, 32, 199, 30), Detail(20, 10, 6, 23, 6)
IN_FULL = 300


def fleet_data(report: Report, sensors: Mapping[str, list[str]]) -> dict[str, Any]:
    """`sensors` are those to draw, by kind."""
    table = report.table.assign(note=[remark(note) for note in report.table["note"].fillna("")])
    shown = [sensors.get(kind, []) for kind in table.get("kind", [""] * len(table))]
    forecasts = {forecast.asset: forecast for forecast in report.forecasts}
    lives = {life.name: life for life in report.readings}
    runs = _forecasts_by_asset(table, report.earlier)
    return {
        "assets": table["asset"].tolist(),
        "numbers": {name: [plain(v) for v in table[name].tolist()] for name in NUMBERS if name in table},
        "words": {name: _coded(table[name]) for name in WORDS if name in table},
        "curves": [
            _curves(
                forecasts.get(name),
                lives.get(name),
                runs.get(name),
                shown[k],
                FULL if k < IN_FULL else COARSE,
            )
            for k, name in enumerate(table["asset"])
        ],
    }


def sensors_shown(report: Report) -> list[str]:
    """The best of the sensors that the model reads, then the best of the others."""
    if report.prognoser is None:
        return []
    present = {name for life in report.readings for name in life.sensors}
    ranking = sorted(report.prognoser.ranking, key=lambda score: not score.kept)
    return [score.name for score in ranking if score.usable and score.name in present][:SENSORS_SHOWN]


def _coded(column: pd.Series) -> dict[str, list[Any]]:
    """Each distinct text once."""
    codes, texts = pd.factorize(column.astype(object).fillna("").astype(str))
    return {"texts": texts.tolist(), "codes": codes.tolist()}


def _forecasts_by_asset(table: pd.DataFrame, earlier: pd.DataFrame | None) -> dict[str, Floats]:
    """For each asset, rows of its age and RUL quantiles: the last forecast made at each age."""
    if earlier is None or earlier.empty:
        return {}
    numbers = ["time", "rul_p05", "rul_p50", "rul_p95"]
    rows = pd.concat([frame[["asset", *numbers]] for frame in (earlier, table)], ignore_index=True)
    rows = rows.dropna().drop_duplicates(["asset", "time"], keep="last").sort_values("time", kind="stable")
    values = rows[numbers].to_numpy(np.float64)
    return {str(name): values[which] for name, which in rows.groupby("asset").indices.items()}


def _curves(
    forecast: Forecast | None, life: Life | None, runs: Floats | None, sensors: list[str], detail: Detail
) -> list[str | int]:
    """The number of readings, then the packed curves in the order that assets/data.js expects."""
    measured = sensed = path = fan = rul = np.empty((0, 1))
    if life is not None:
        measured = thinned(np.column_stack([life.time, life.wear])[~np.isnan(life.wear)], detail.readings)
        readings = np.column_stack([life.time, life.matrix(sensors)])
        sensed = thinned(readings[~np.isnan(readings[:, 1:]).all(axis=1)], detail.readings)
    if forecast is not None:
        path, fan = thinned(forecast.path, detail.path), thinned(forecast.fan, detail.fan)
        # As logarithms, or a long upper tail would leave no steps for the rest.
        rul = np.log(np.maximum(thinned(forecast.rul[:, None], detail.rul), 1e-30))
    moved = thinned(runs, detail.runs) if runs is not None and len(runs) > 1 else np.empty((0, 1))
    return [len(life or ()), *map(pack_columns, (measured, sensed, path, fan, rul, moved))]
