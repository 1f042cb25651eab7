"""How each feature scored on history, why it was kept or dropped, and which parts of the model read it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.models.core.options import references_in
from wearcast.models.core.options.core import CRITERIA
from wearcast.models.preparation.selection import FeatureScore
from wearcast.tasks.store.lives import content_of, readings_path
from wearcast.tasks.store.parquet import digest, file_digest, read_header, reading, write_table
from wearcast.tasks.store.workspace import Workspace

Rankings = Mapping[str, Sequence[FeatureScore]]  # by kind

SCHEMA = pa.schema(
    {"rank": pa.int64(), "feature": pa.string(), **dict.fromkeys((*CRITERIA, "score"), pa.float64())}
    | {"kept": pa.bool_(), "reason": pa.string(), "kind": pa.string(), "usable": pa.bool_()}
    | {"read_by": pa.list_(pa.string())}
)


def ranking_path(workspace: Workspace) -> Path:
    """Where `select` puts it."""
    return workspace.store / "feature_scores.parquet"


def fitted_ranking_path(workspace: Workspace) -> Path:
    """Where `train` puts the same ranking, with the parts of its model that read each feature."""
    return workspace.trained / "feature_scores.parquet"


def shown_ranking_path(workspace: Workspace) -> Path:
    """The trained model's, unless the features have been ranked anew since."""
    with suppress(InputError, FileNotFoundError):
        if read_header(fitted_ranking_path(workspace)).get("ranking") == file_digest(ranking_path(workspace)):
            return fitted_ranking_path(workspace)
    return ranking_path(workspace)


def write_ranking(workspace: Workspace, rankings: Rankings) -> None:
    write_table(ranking_path(workspace), _table(rankings, False), {"made_from": _made_from(workspace)})


def write_fitted_ranking(workspace: Workspace, rankings: Rankings) -> None:
    header = {"ranking": file_digest(ranking_path(workspace))}
    write_table(fitted_ranking_path(workspace), _table(rankings, True), header)


def read_ranking(workspace: Workspace) -> dict[str, list[FeatureScore]] | None:
    """None unless it was made from today's history and settings."""
    made_from = _made_from(workspace)
    path = ranking_path(workspace)
    if not path.exists() or read_header(path).get("made_from") != made_from:
        return None
    rankings = defaultdict(list)
    names = [field.name for field in fields(FeatureScore)]
    with reading(path) as file:
        for row in file.read().sort_by("rank").to_pylist():
            row |= {"name": row["feature"], "read_by": ()}
            rankings[row["kind"] or ""].append(FeatureScore(*(row[name] for name in names)))
    return dict(rankings)


def _made_from(workspace: Workspace) -> str:
    """These are the settings that dvc.yaml lists for `select`."""
    history = content_of(workspace, "history") or file_digest(readings_path(workspace, "history"))
    model = workspace.settings.model
    own: list[object] = [*references_in(model)]  # which change the method
    # dvc.yaml lists `kinds` only for `train`, which ranks again by itself.
    kinds = workspace.settings.kinds.items()
    own += [(name, *chosen) for name, one in kinds if any(chosen := (one.method, one.threshold, one.sensors))]
    return digest(history, model.method, model.selection, model.threshold, model.conditions, model.deng, *own)


def _table(rankings: Rankings, is_fitted: bool) -> pa.Table:
    rows = [
        vars(score)
        | {"rank": rank, "feature": score.name, "kind": kind or None}
        | ({} if is_fitted else {"read_by": None})
        for kind, ranking in rankings.items()
        for rank, score in enumerate(ranking, start=1)
    ]
    return pa.Table.from_pylist(rows, SCHEMA)
