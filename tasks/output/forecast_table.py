"""The forecast table: one row for each asset."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearcast.models.core.forecast import P05, P50, P95, STATUSES, Forecast
from wearcast.models.core.options.core import Planning

FORECAST_COLUMNS = (
    "asset",
    "time",
    "wear",
    "rul_p05",
    "rul_p50",
    "rul_p95",
    "p_fail",
    "status",
    "note",
    "method",
    "model_version",
    "wear_p05",
    "wear_p95",
    "horizon",
    "why",
    "likely_mode",
)


def forecast_table(forecasts: Sequence[Forecast], planning: Planning, model_version: str) -> pd.DataFrame:
    """One row per asset, most urgent first."""
    return most_urgent_first(forecast_rows(forecasts, planning, model_version))


def forecast_rows(forecasts: Sequence[Forecast], planning: Planning, model_version: str) -> pd.DataFrame:
    rows = [_row(forecast, planning, model_version) for forecast in forecasts]
    return pd.DataFrame(rows, columns=list(FORECAST_COLUMNS))


def most_urgent_first(table: pd.DataFrame) -> pd.DataFrame:
    if "kind" in table and table["horizon"].nunique() > 1:  # a status compares across kinds; a risk does not
        rank = table["status"].map(STATUSES.index)
        keys = ["_rank", "rul_p50", "asset"]
    elif table["horizon"].nunique() > 1:  # with no history each asset has its own, so risks do not compare
        rank = table["status"] != "failed"
        keys = ["_rank", "rul_p50", "asset"]
    else:
        rank = table["status"].map(STATUSES.index)
        keys = ["_rank", "_safety", "rul_p05", "rul_p50", "asset"]
    # The risks of `ok` assets lie in the far tail, and say less than when each could first fail.
    safety = -table["p_fail"].where(table["status"] != "ok", 0.0)
    ranked = table.assign(_rank=rank, _safety=safety).sort_values(keys)
    return ranked.drop(columns=["_rank", "_safety"]).reset_index(drop=True)


def remarks_in(table: pd.DataFrame) -> list[str]:
    """Each note without the chance of failure that opens it, for a reader who is shown `p_fail` anyway."""
    risks = map(_risk_in_words, *(table[name].tolist() for name in ("status", "p_fail", "horizon")))
    notes = table["note"].fillna("").tolist()
    return [note.removeprefix(risk).removeprefix("; ") for note, risk in zip(notes, risks, strict=True)]


def _risk_in_words(status: str, p_fail: float, horizon: float) -> str:
    if status not in ("urgent", "plan"):
        return ""
    chance = "over 99%" if p_fail > 0.99 else f"{p_fail:.0%}"
    within = np.format_float_positional(horizon, 3, fractional=False, trim="-")
    return f"{chance} chance of failure within {within}"


def _row(forecast: Forecast, planning: Planning, model_version: str) -> tuple[object, ...]:
    status = forecast.status(planning)
    p_fail = forecast.p_fail(planning)
    horizon = planning.horizon or forecast.horizon
    notes = filter(None, (_risk_in_words(status, p_fail, horizon), *forecast.notes))
    (low, wear, high) = forecast.wear.tolist()
    rul = forecast.rul.item
    likeliest = max(sorted(forecast.modes), key=forecast.modes.__getitem__, default="")
    return (
        forecast.asset,
        forecast.time,
        wear,
        rul(P05),
        rul(P50),
        rul(P95),
        p_fail,
        status,
        "; ".join(notes),
        forecast.method,
        model_version,
        low,
        high,
        horizon,
        "; ".join(forecast.reasons),
        likeliest,
    )
