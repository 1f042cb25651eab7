"""history.parquet and fleet.parquet: the merged readings, one row for each asset and time."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.tasks.dataset.dataset import options_for
from wearcast.tasks.dataset.lives import ending_of, lives_of
from wearcast.tasks.dataset.shares import WHOLE
from wearcast.tasks.dataset.summary import Lesson
from wearcast.tasks.store.parquet import database, digest, naming_damage, read_header, reading, scan
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class History:
    lives: list[Life]
    fingerprint: str
    wear_is_offline: bool
    options: Options  # the settings' `model`, as it applies to these lives


def readings_path(workspace: Workspace, role: str) -> Path:
    return workspace.store / f"{role}.parquet"


def columns_of(path: Path) -> list[str]:
    with reading(path) as file:
        return list(file.schema_arrow.names)


def read_history(workspace: Workspace) -> History:
    """All that training may know of the workspace's kind. The file's header holds the life events."""
    path, settings = readings_path(workspace, "history"), workspace.settings
    header = read_header(path)
    with naming_damage([path]), database() as connection:
        table = connection.sql(f"FROM {scan(path)} ORDER BY asset, time").df()
    if workspace.kind:
        table, lesson = (
            table[table[header["by"]] == workspace.kind],
            Lesson(**header["kinds"][workspace.kind]),
        )
    else:
        threshold = WHOLE if settings.data.wear_thresholds else None
        lesson = Lesson(header["missing_in_fleet"], header["wear_is_offline"], threshold)
    lives = [lesson.applied(life) for life in lives_of(table, header["events"])]
    options = options_for(settings.model, lesson, lives, is_one_of_many=bool(workspace.kind))
    return History(lives, fingerprint_of_all(lives), lesson.wear_is_offline, options)


def read_fleet(path: Path, names: Sequence[str], columns: Sequence[str] | None = None) -> list[Life]:
    """The lives of these sorted names. Only the row groups from the first to the last are read."""
    if not names:
        return []
    chosen = "*" if columns is None else "COLUMNS(lambda name: list_contains($columns, name))"
    given = {} if columns is None else {"columns": ["asset", "time", "wear", *columns]}
    with naming_damage([path]), database() as connection:
        table: pd.DataFrame = connection.execute(
            f"SELECT {chosen} FROM {scan(path)} WHERE asset BETWEEN $first AND $last "
            "AND asset IN (SELECT unnest($names))",
            {"first": names[0], "last": names[-1], "names": list(names), **given},
        ).df()
    return lives_of(table)


def fingerprint_of_all(lives: Sequence[Life]) -> str:
    return digest([(life.name, *ending_of(life), fingerprint_of(life)) for life in lives])


def fingerprint_of(life: Life) -> str:
    """Of the readings and attributes. A column that holds nothing for this life does not count."""
    hashed = hashlib.sha256(life.time.tobytes())
    for name, values in [("wear", life.wear), *sorted(life.sensors.items())]:
        missing = np.isnan(values)
        if not missing.all():
            hashed.update(name.encode() + b"\0" + np.where(missing, np.nan, values).tobytes())
    if life.attributes:
        hashed.update(repr(sorted(life.attributes.items())).encode())
    return hashed.hexdigest()[:20]
