"""How each feature scored on history, and why it was kept or dropped."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.options.core import CRITERIA
from wearcast.models.preparation.selection import FeatureScore
from wearcast.tasks.store.parquet import write_table
from wearcast.tasks.store.workspace import Workspace

SCHEMA = pa.schema(
    {"rank": pa.int64(), "feature": pa.string(), **dict.fromkeys((*CRITERIA, "score"), pa.float64())}
    | {"kept": pa.bool_(), "reason": pa.string(), "kind": pa.string()}
)


def ranking_path(workspace: Workspace) -> Path:
    return workspace.store / "feature_scores.parquet"


def write_ranking(workspace: Workspace, rankings: Mapping[str, Sequence[FeatureScore]]) -> None:
    rows = [
        {"rank": rank, "feature": score.name, "kind": kind or None, **vars(score)}
        for kind, ranking in rankings.items()
        for rank, score in enumerate(ranking, start=1)
    ]
    write_table(ranking_path(workspace), pa.Table.from_pylist(rows, SCHEMA))
