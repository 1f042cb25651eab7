"""history.parquet and fleet.parquet: the merged readings, one row for each asset and time."""

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.tasks.dataset.dataset import options_for
from wearcast.tasks.dataset.lives import ending_of, lives_of, position_in_words, words_of_lives
from wearcast.tasks.dataset.regimes import attributes_and_regimes
from wearcast.tasks.dataset.shares import WHOLE
from wearcast.tasks.dataset.summary import TrainingSpec
from wearcast.tasks.store.parquet import cached_until_modified, digest, read_footer, read_header, reading
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class History:
    lives: list[Life]
    fingerprint: str
    wear_is_offline: bool
    options: Options  # the settings' `model`, as it applies to these lives


def readings_path(workspace: Workspace, role: str) -> Path:
    return workspace.store / f"{role}.parquet"


def content_of(workspace: Workspace, role: str) -> str | None:
    """Names a file of readings without reading it. The first release's have no such name."""
    header = read_header(readings_path(workspace, role))
    return digest(header) if "content" in header else None


def columns_of(path: Path) -> list[str]:
    return list(read_footer(path).schema.names)


def read_history(workspace: Workspace) -> History:
    """All that training may know of the workspace's kind. The file's header holds the life events."""
    path = readings_path(workspace, "history")
    settings = workspace.settings
    header = read_header(path)
    with reading(path) as file:
        table = file.read().to_pandas()
    if workspace.kind:
        table = table[table[header["by"]] == workspace.kind]
        training_spec = TrainingSpec(**header["kinds"][workspace.kind])
    else:
        threshold = WHOLE if settings.data.wear_thresholds else None
        training_spec = TrainingSpec(header["missing_in_fleet"], header["wear_is_offline"], threshold)
    lives = [training_spec.applied(life) for life in lives_of(table, header["events"])]
    options = options_for(settings.model, training_spec, lives, is_one_of_many=bool(workspace.kind))
    return History(lives, fingerprint_of_all(lives), training_spec.wear_is_offline, options)


def read_fleet(path: Path, names: Sequence[str], columns: Sequence[str] | None = None) -> list[Life]:
    """The lives of these names, in order of name. Only the row groups that may hold them are read."""
    wanted = sorted(names)
    groups = [
        group
        for group, span in enumerate(_spans(path) if wanted else ())
        if span is None or bisect_left(wanted, span[0]) < bisect_right(wanted, span[1])
    ]
    if not groups:
        return []
    chosen = [
        name for name in columns_of(path) if columns is None or name in ("asset", "time", "wear", *columns)
    ]
    with reading(path, read_footer(path), coded=["asset"]) as file:
        parts = [
            rows
            for group in groups
            for rows in _runs(file.read_row_group(group, chosen, use_threads=False), wanted)
        ]
    return _lives_in(pa.concat_tables(parts)) if parts else []


def _runs(table: pa.Table, wanted: Sequence[str]) -> Iterator[pa.Table]:
    """The stretches that hold `wanted` names, which are in order."""
    names, starts = _owners(table)
    is_wanted = [bisect_left(wanted, name) < bisect_right(wanted, name) for name in names]
    edges = np.flatnonzero(np.diff([False, *is_wanted, False])).tolist()
    return (table[starts[first] : starts[end]] for first, end in zip(edges[::2], edges[1::2], strict=True))


def _owners(table: pa.Table) -> tuple[list[str], list[int]]:
    """An asset's rows lie together. Gives the names, and where each begins and the last ends."""
    owners = table["asset"].combine_chunks()
    starts = np.flatnonzero(np.diff(owners.indices.to_numpy(), prepend=-1))
    return owners.dictionary.take(owners.indices.take(starts)).to_pylist(), [*starts.tolist(), len(table)]


def _lives_in(table: pa.Table) -> list[Life]:
    (names, starts) = _owners(table)
    others = table.drop_columns("asset")
    numbers = {one.name: np.array(table[one.name]) for one in others.schema if one.type == pa.float64()}
    in_words = {name: others[name].to_pandas() for name in others.column_names if name not in numbers}
    words = words_of_lives(in_words, starts)
    time = numbers.pop("time")
    wear = numbers.pop("wear")
    lives = []
    for k, (name, rows) in enumerate(zip(names, map(slice, starts, starts[1:]), strict=True)):
        sensors = {column: values[rows] for column, values in numbers.items()}
        lives.append(Life(name, time[rows], wear[rows], sensors, **words[k]))
    return sorted(lives, key=lambda life: life.name)


@cached_until_modified
def _spans(path: Path) -> list[tuple[str, str] | None]:
    """The first and last name in each row group."""
    footer = read_footer(path)
    facts = (footer.row_group(group).column(0).statistics for group in range(footer.num_row_groups))
    return [(one.min, one.max) if one is not None and one.has_min_max else None for one in facts]


def fingerprint_of_all(lives: Sequence[Life]) -> str:
    return digest([(life.name, *ending_of(life), fingerprint_of(life)) for life in lives])


def fingerprint_of(life: Life) -> str:
    """Of the readings and words. A column that holds nothing for this life does not count."""
    hashed = hashlib.sha256(life.time.tobytes())
    names, columns = zip(("wear", life.wear), *sorted(life.sensors.items()), strict=True)
    read = np.array(columns, float)
    read[is_missing := np.isnan(read)] = np.nan  # which has many forms
    for name, values, is_empty in zip(names, read, is_missing.all(axis=1).tolist(), strict=True):
        if not is_empty:
            hashed.update(name.encode() + b"\0")
            hashed.update(values)
    # Until its word first changes, a regime is an attribute.
    attributes, regimes = attributes_and_regimes(life.regimes) if len(life) else ({}, {})
    if attributes := attributes | dict(life.attributes):
        hashed.update(repr(sorted(attributes.items())).encode())
    for name, words in sorted(regimes.items()):
        hashed.update("\0".join([name, *words.tolist()]).encode())
    hashed.update((position_in_words(life) or "").encode())
    return hashed.hexdigest()[:20]
