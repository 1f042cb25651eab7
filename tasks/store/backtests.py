"""Held-out forecasts, kept so that the report can show the champion's own backtest."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.forecast import LEVELS
from wearcast.models.evaluation.backtest import Replay
from wearcast.tasks.store.parquet import reading, writing
from wearcast.tasks.store.workspace import Workspace

_NUMBERS = ("time", "end", "wear", "true_wear")
SCHEMA = pa.schema(
    {"method": pa.string(), "asset": pa.string(), **dict.fromkeys(_NUMBERS, pa.float64())}
    | {"rul": pa.list_(pa.float64()), "failed": pa.bool_(), "weight": pa.float64()}
)


def trained_backtest_path(workspace: Workspace) -> Path:
    return workspace.trained / "backtest.parquet"


def registered_backtest_path(workspace: Workspace, model_digest: str) -> Path:
    return workspace.store / "backtests" / f"{model_digest[:20]}.parquet"


def write_backtest(path: Path, replays: Mapping[str, Replay]) -> None:
    with writing(path, SCHEMA) as writer:
        for method, replay in replays.items():
            columns = vars(replay) | {"method": [method] * len(replay), "rul": list(replay.rul)}
            writer.write_table(pa.table(columns, SCHEMA))


def read_backtest(path: Path) -> dict[str, Replay]:
    with reading(path) as file:
        table = file.read()
    replays = {}
    for method in dict.fromkeys(table["method"].to_pylist()):
        rows = table.filter(pc.field("method") == method)
        columns = {name: rows[name].to_numpy() for name in set(rows.column_names) - {"method", "rul"}}
        replays[method] = Replay(**columns, rul=np.reshape(pc.list_flatten(rows["rul"]), (-1, len(LEVELS))))
    return replays
