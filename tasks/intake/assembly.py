"""Merge the blocks of every file into history.parquet and fleet.parquet, some whole assets at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import batched
from wearcast.tasks.core.names import listed
from wearcast.tasks.dataset.assemble import assemble
from wearcast.tasks.dataset.load import wear_is_offline
from wearcast.tasks.intake.plan import Plan, Shape, make_plan
from wearcast.tasks.intake.roles import Key
from wearcast.tasks.intake.splitting import Segment, cut_short, split_lives
from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT, SECONDS_IN
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.blocks import Block, blocks_in, rows_of
from wearcast.tasks.store.lives import readings_path
from wearcast.tasks.store.parquet import add_header, database, naming_damage, scan, writing
from wearcast.tasks.store.sources import Entry, catalogue_path
from wearcast.tasks.store.workspace import Workspace

ROLES = ("history", "fleet")
ASSETS_PER_BATCH = 250
VALUES_PER_BATCH = 1_000_000
VALUES_PER_BLOCK = 300  # what the Python objects of one block weigh, in values


@dataclass(frozen=True)
class _Gathered:
    """All that the files hold under one name."""

    key: Key
    blocks: list[tuple[str, Block]]  # each with its file


def merge(
    workspace: Workspace, entries: list[Entry], parts: list[Path]
) -> tuple[list[Asset], Plan, list[str]]:
    """Writes the readings. Returns a row for every life, what was settled for all of them, and warnings."""
    plan = make_plan(workspace, entries, _shapes(workspace, parts))
    assets: list[Asset] = []
    warnings = list(plan.warnings)
    with ExitStack() as files:
        writers = {
            role: files.enter_context(writing(readings_path(workspace, role), _schema(plan.columns[role])))
            for role in ROLES
        }
        for batch in _batches(workspace, parts):
            lives = _lives_in(workspace, batch, plan, warnings)
            assets += [asset for asset, _ in lives]
            for role, writer in writers.items():
                if chosen := [life for life in lives if life[0].role == role and life[0].readings]:
                    writer.write_table(_table(chosen, plan.columns[role]))
        merged = {(asset.origin, asset.name_in_files) for asset in assets}
        assets += [
            replace(_first_life(key, plan), problem=cause)
            for key, cause in sorted(plan.unreadable.items())
            if key not in merged
        ]
        history = [asset for asset in assets if asset.role == "history"]
        if history and all(asset.problem for asset in history):
            raise InputError(f"No life in history can be used. {history[0].asset!r}: {history[0].problem}")
        facts = _training_facts(workspace, assets, plan)
        add_header(writers["history"], facts)
    if facts["missing_in_fleet"]:
        warnings.append(f"Not in the fleet, so not used: {listed(facts['missing_in_fleet'])}.")
    return assets, plan, warnings


def _training_facts(workspace: Workspace, assets: list[Asset], plan: Plan) -> dict:
    """What training must know beside history's readings. New readings of the fleet seldom change it."""

    def wear_share(role: str) -> float:
        own = [asset for asset in assets if asset.role == role]
        return sum(asset.wear_readings for asset in own) / max(sum(asset.readings for asset in own), 1)

    has_fleet = any(asset.role == "fleet" and asset.readings for asset in assets)
    missing = [name for name in plan.columns["history"] if has_fleet and name not in plan.columns["fleet"]]
    is_offline = workspace.settings.data.wear_is_offline
    if is_offline is None:
        has_sensors = len(plan.columns["history"]) - len(missing) > 2
        # With nothing in service yet, expect assets to be measured as those of history were.
        expected = wear_share("fleet" if has_fleet else "history")
        is_offline = wear_is_offline(expected, wear_share("history"), has_sensors)
    events = {asset.asset: (asset.outcome, asset.end_time) for asset in assets if asset.outcome}
    return {"events": events, "missing_in_fleet": missing, "wear_is_offline": is_offline}


def _live_blocks(workspace: Workspace, parts: list[Path]) -> str:
    return f"""
        SELECT b.*, origin, CASE WHEN kind = 'rows' THEN file ELSE 'the recordings' END AS read_from
        FROM {scan(parts)} AS b JOIN {scan(catalogue_path(workspace))} USING (part, source)"""


def _shapes(workspace: Workspace, parts: list[Path]) -> list[Shape]:
    if not parts:
        return []
    with naming_damage(parts), database() as connection:
        query = (
            f"SELECT DISTINCT origin, asset, clock, columns, units FROM ({_live_blocks(workspace, parts)})"
        )
        return connection.sql(query).fetchall()


def _batches(workspace: Workspace, parts: list[Path]) -> Iterator[list[_Gathered]]:
    def size(asset: _Gathered) -> int:
        return sum(len(block.values) + VALUES_PER_BLOCK for _, block in asset.blocks)

    if not parts:
        return
    with naming_damage(parts), database(spill=workspace.state / "spill") as connection:
        query = f"{_live_blocks(workspace, parts)} ORDER BY origin, b.asset, b.values[1], read_from, b.source"
        rows = (
            row
            for batch in connection.sql(query).to_arrow_reader(2048)
            for row in zip(
                batch["origin"].to_pylist(), batch["read_from"].to_pylist(), blocks_in(batch), strict=True
            )
        )
        for origin, own in groupby(rows, key=lambda row: row[0]):
            assets = (
                _Gathered((origin, name), [(file, block) for _, file, block in blocks])
                for name, blocks in groupby(own, key=lambda row: row[2].asset)
            )
            yield from batched(assets, ASSETS_PER_BATCH, size, VALUES_PER_BATCH)


def _lives_in(
    workspace: Workspace, batch: list[_Gathered], plan: Plan, warnings: list[str]
) -> list[tuple[Asset, dict[str, Floats]]]:
    blocks = [(file, block) for asset in batch for file, block in asset.blocks]
    parts = rows_of((file, block) for file, block in blocks if block.columns)
    spellings = [*plan.columns["history"], *plan.columns["fleet"], *plan.as_wear]
    readings = assemble(parts, workspace.settings.data.reading, spellings)
    warnings += readings.warnings
    problems = readings.problems | {block.asset: block.problem for _, block in blocks if block.problem}
    places = readings.table.groupby("asset").indices
    values = _columns_of(readings.table, plan.as_wear, workspace.settings.data.wear_combine)
    lives: list[tuple[Asset, dict[str, Floats]]] = []
    for key in (asset.key for asset in batch):
        name = key[1]
        asset = _first_life(key, plan)
        if (origin := readings.origins.get(name)) is not None:
            tick = SECONDS_IN[readings.time_unit or DEFAULT_TIME_UNIT]
            asset = replace(asset, clock="utc" if origin.tz else "local", zero=origin.timestamp(), tick=tick)
        problem = (
            plan.unreadable.get(key)
            or problems.get(name)
            or (None if name in places else "it has no readings")
        )
        time = values["time"][places.get(name, [])]
        try:
            segments = [] if problem else _segments(asset, time, plan)
        except InputError as cause:
            problem = str(cause)
        if problem:
            last = time[-1] if len(time) else readings.last_times.get(name)
            lives.append((replace(asset, problem=workspace.without_root(problem), last_time=last), {}))
            continue
        for life, rows, born in segments:
            own = {column: series[places[name][rows]] for column, series in values.items()}
            own["time"] = own["time"] - born
            count, measured = len(own["time"]), int(np.isfinite(own["wear"]).sum())
            last = own["time"][-1] if count else None
            lives.append((replace(life, readings=count, wear_readings=measured, last_time=last), own))
    return lives


def _columns_of(table: pd.DataFrame, as_wear: Sequence[str], combine: str) -> dict[str, Floats]:
    columns = {name: table[name].to_numpy(float) for name in table.columns.drop("asset")}
    if present := [name for name in as_wear if name in columns]:
        columns["wear"] = table[present].agg("max" if combine == "worst" else combine, axis=1).to_numpy(float)
    return {"wear": np.full(len(table), np.nan)} | columns


def _first_life(key: Key, plan: Plan) -> Asset:
    origin, name = key
    return Asset(name, plan.role_of(key), origin, name)


def _segments(asset: Asset, time: Floats, plan: Plan) -> list[Segment]:
    segments = split_lives(asset, time, plan.events.get((asset.origin, asset.asset), ()))
    for k, (life, rows, born) in enumerate(segments):
        if life.role == "history":
            marks = [f"life {life.life}"] if len(segments) > 1 else []
            marks += ["fleet"] if life.origin == "fleet" and life.asset in plan.history_names else []
            name = f"{life.asset} ({', '.join(marks)})" if marks else life.asset
            segments[k] = replace(life, asset=name), rows, born
        elif plan.roles.cut_short:
            segments[k] = cut_short(segments[k], time, plan.roles.cut_short)
    return segments


def _schema(columns: list[str]) -> pa.Schema:
    return pa.schema({"asset": pa.string(), **dict.fromkeys(columns, pa.float64())})


def _table(lives: list[tuple[Asset, dict[str, Floats]]], columns: list[str]) -> pa.Table:
    """A missing reading is stored as NULL, which SQL's aggregates pass over."""
    counts = [asset.readings for asset, _ in lives]
    names = pa.array([asset.asset for asset, _ in lives], pa.string()).take(
        np.repeat(range(len(lives)), counts)
    )
    numbers = [
        np.concatenate([values.get(column, np.full(asset.readings, np.nan)) for asset, values in lives])
        for column in columns
    ]
    return pa.table([names, *(pa.array(column, from_pandas=True) for column in numbers)], _schema(columns))
