"""From all that the files hold under a name to its lives. The result rests on that and the plan alone."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wearcast.models.core.copies import replace_fields
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key
from wearcast.tasks.dataset.assemble import merge_rows
from wearcast.tasks.dataset.blocks import Block, rows_of
from wearcast.tasks.dataset.gathering import Gathered, Key
from wearcast.tasks.dataset.machine import Machine, Table
from wearcast.tasks.dataset.part import Merged, Part
from wearcast.tasks.dataset.plan import Plan
from wearcast.tasks.dataset.restarts import run_on
from wearcast.tasks.readers.records import Event
from wearcast.tasks.readers.units import converted


def merge(batch: Sequence[Gathered], plan: Plan) -> tuple[list[Merged], list[str]]:
    """The lives of some whole machines of one origin, and warnings."""
    events = {asset.key: plan.events.get(asset.key, ()) for asset in batch}
    if not plan.conventions.components:
        batch = [_with_counter_run_on(asset, events) for asset in batch]
    if plan.converts_units:
        units = plan.conventions.units
        batch = [
            Gathered(one.key, [(file, _in_units(block, units)) for file, block in one.blocks])
            for one in batch
        ]
    tables = (pair for asset in batch for pair in asset.blocks if pair[1].columns and not pair[1].is_series)
    readings = merge_rows(rows_of(tables), plan.data.reading, list(plan.spelling.values()))
    places = _places(readings.table["asset"])
    numbers = readings.table.drop(columns="asset")
    columns = {name: column.to_numpy(float, copy=True) for name, column in numbers.items()}  # writable
    lives: list[Merged] = []
    warnings = readings.warnings
    for gathered in batch:
        name = gathered.key[1]
        blocks = [block for _, block in gathered.blocks]
        own = {column: values[places.get(name, slice(0))] for column, values in columns.items()}
        machine = Machine(gathered.key, blocks, plan)
        causes = [
            plan.unreadable.get(gathered.key),
            *(b.problem for b in blocks),
            readings.problems.get(name),
        ]
        problem = next(filter(None, causes), None)
        first, *later = _lives(machine, (own.pop("time"), own), events[gathered.key], problem)
        warnings += machine.warnings
        counts = {
            **machine.counts,
            **first.counts,
            "joined to another of the same time": readings.repeats.get(name),
        }
        first = replace_fields(
            first,
            counts={cause: count for cause, count in counts.items() if count},
            is_warned_of=name in readings.warned_of or bool(machine.warnings),
            wear_falls=readings.wear_falls.get(name),
        )
        lives += [first, *later]
    return lives, warnings


def _lives(machine: Machine, table: Table, events: Sequence[Event], problem: str | None) -> list[Merged]:
    """A fault in the readings costs all of a machine's components; one in an order costs only its own."""
    parts = [Part(machine, component) for component in machine.plan.parts_of(machine.key)]
    try:
        if problem:
            raise InputError(problem)
        log = machine.log(table)
    except InputError as cause:
        return [Merged(part.unusable(str(cause))) for part in parts]
    lives = []
    for part in parts:
        try:
            lives += part.lives(log, events)
        except InputError as cause:
            lives.append(Merged(part.unusable(str(cause))))
    return lives


def _in_units(block: Block, units: Mapping[str, str]) -> Block:
    targets = [
        unit and units[column_key(name)] for name, unit in zip(block.columns, block.units, strict=False)
    ]
    if targets == list(block.units):
        return block
    columns = block.values.reshape(-1, len(block.columns)).T
    return replace_fields(
        block, values=np.column_stack(list(map(converted, columns, block.units, targets))).ravel()
    )


def _places(names: pd.Series) -> dict[str, slice]:
    """Of each name, whose rows lie together."""
    codes, distinct = pd.factorize(names)
    edges = np.searchsorted(codes, np.arange(len(distinct) + 1)).tolist()
    return dict(zip(distinct.tolist(), map(slice, edges, edges[1:]), strict=True))


def _with_counter_run_on(asset: Gathered, events: dict[Key, Sequence[Event]]) -> Gathered:
    filled = [pair for pair in asset.blocks if pair[1].columns]
    found = run_on([block for _, block in filled], events[asset.key]) if events[asset.key] else None
    if found is None:
        return asset
    blocks, events[asset.key] = found
    others = [pair for pair in asset.blocks if not pair[1].columns]
    return Gathered(asset.key, [*zip((file for file, _ in filled), blocks, strict=True), *others])
