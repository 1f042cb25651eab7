"""The fleet's table and each asset's curves, as the data that the page's script draws from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.tasks.output.conditions import is_watched, unexplained
from wearcast.tasks.readers.rows import CANONICAL
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.packing import pack_columns, plain, thinned

NUMBERS = (
    "time",
    "wear",
    "rul_p05",
    "rul_p50",
    "rul_p95",
    "kind_time",
    "kind_rul_p05",
    "kind_rul_p50",
    "kind_rul_p95",
    "p_fail",
    "horizon",
    "replace_in",
    "order_in",
    "since",
    "velocity_rms",
)
WORDS = (
    "kind",
    "kind_unit",
    "machine",
    "component",
    "status",
    "verdict",
    "handling",
    "shelved_until",
    "open_order",
    "job_date",
    "job_status",
    "replace_by",
    "order_by",
    "peers",
    "peer_signs",
    "note",
    "why",
    "likely_mode",
    "condition",
    "signs",
    "since_date",
    "zone",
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
FULL = Detail(240, 64, 32, 199, 30)
COARSE = Detail(20, 10, 6, 23, 6)
IN_FULL = 300
Curves = list[str | int]


class Drawing(NamedTuple):
    """What is wanted of one asset."""

    asset: str
    sensors: list[str]
    detail: Detail
    runs: Floats | None  # its age and RUL quantiles at each forecast so far, if there were several


def fleet_data(report: Report, table: pd.DataFrame, sensors: Mapping[str, list[str]]) -> dict[str, Any]:
    """`table` is the report's, `with_verdicts`. `sensors` are those to draw, by kind."""
    kinds = table["kind"].tolist() if "kind" in table else [""] * len(table)
    names = table["asset"].tolist()
    runs = _forecasts_by_asset(table, report.earlier)
    drawings = [
        Drawing(name, sensors.get(kind, []), FULL if rank < IN_FULL else COARSE, runs.get(name))
        for rank, (name, kind) in enumerate(zip(names, kinds, strict=True))
    ]
    return {
        "assets": names,
        "numbers": {name: [plain(v) for v in table[name].tolist()] for name in NUMBERS if name in table},
        "words": {name: _coded(table[name]) for name in WORDS if name in table},
        "curves": report.draw(drawings) if report.draw else _drawn(report, drawings),
    }


def _drawn(report: Report, drawings: Sequence[Drawing]) -> list[Curves]:
    forecasts = {forecast.asset: forecast for forecast in report.forecasts}
    lives = {life.name: life for life in report.readings}
    return [curves_of(one, forecasts.get(one.asset), lives.get(one.asset)) for one in drawings]


def sensors_shown(report: Report) -> list[str]:
    """The best of the sensors that the model reads, then of the others; and those that most often changed."""
    named = dict.fromkeys([*report.sensors, *(name for life in report.readings for name in life.sensors)])
    present = [name for name in named if name not in CANONICAL]
    scores = sorted(report.prognoser.ranking if report.prognoser else (), key=lambda score: not score.kept)
    best = [score.name for score in scores if score.usable and score.name in named][:SENSORS_SHOWN]
    signs = unexplained(report.table).head(IN_FULL).get("signs", ())
    leading = Counter(max(filter(text.startswith, present), key=len, default="") for text in signs)
    moved = [name for name, _ in leading.most_common() if name][:SENSORS_SHOWN]
    others = present[:SENSORS_SHOWN] if is_watched(report.table) else []
    return list(dict.fromkeys([*best, *moved, *others]))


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
    rows = rows.dropna().drop_duplicates(["asset", "time"], keep="last")
    rows = rows[rows["asset"].duplicated(keep=False)].sort_values("time", kind="stable")
    values = rows[numbers].to_numpy(np.float64)
    return {str(name): values[which] for name, which in rows.groupby("asset").indices.items()}


def curves_of(drawing: Drawing, forecast: Forecast | None, life: Life | None) -> Curves:
    """The number of readings, then the packed curves in the order that assets/data.js expects."""
    _, sensors, detail, runs = drawing
    measured = sensed = path = fan = rul = np.empty((0, 1))
    if life is not None:
        measured = thinned(np.column_stack([life.time, life.wear])[~np.isnan(life.wear)], detail.readings)
        readings = np.column_stack([life.time, life.matrix(sensors)])
        sensed = thinned(readings[~np.isnan(readings[:, 1:]).all(axis=1)], detail.readings)
    if forecast is not None:
        path = thinned(forecast.path, detail.path)
        fan = thinned(forecast.fan, detail.fan)
        # As logarithms, or a long upper tail would leave no steps for the rest.
        rul = np.log(np.maximum(thinned(forecast.rul[:, None], detail.rul), 1e-30))
    moved = np.empty((0, 1)) if runs is None else thinned(runs, detail.runs)
    return [len(life or ()), *map(pack_columns, (measured, sensed, path, fan, rul, moved))]
