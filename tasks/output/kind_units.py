"""The life left in each kind's own unit. The table's other times stay in one, so that kinds compare."""

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.reading import SECONDS_IN

CONVERTED = ("time", "rul_p05", "rul_p50", "rul_p95")


def with_kind_units(table: pd.DataFrame, settings: Settings, unit: str | None) -> pd.DataFrame:
    """`unit` is that of the table. The columns `kind_unit`, `kind_time` and so on come only if asked for."""
    own = (
        {kind: settings.of_kind(kind).time_unit for kind in table["kind"].unique()} if "kind" in table else {}
    )
    if not any(own.values()):
        return table
    if unit not in SECONDS_IN:
        raise InputError(
            f"Ages are in {unit or 'an unknown unit'}, which cannot be converted to a kind's time_unit. "
            "Unset that under `kinds`."
        )
    units = table["kind"].map(lambda kind: own[kind] or unit)
    factors = SECONDS_IN[unit] / np.array([SECONDS_IN[name] for name in units])
    return table.assign(kind_unit=units, **{f"kind_{name}": table[name] * factors for name in CONVERTED})
