"""The stored blocks, merged into history.parquet and fleet.parquet. Only the assets that changed are read."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from wearcast.models.core.copies import replace_fields
from wearcast.models.core.lives import Life
from wearcast.tasks.core.batches import Mapper, Progress
from wearcast.tasks.core.release import release
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.gathering import Gathered, Key
from wearcast.tasks.dataset.lives import POSITION, Ending, ending_of, word_column
from wearcast.tasks.dataset.plan import Plan, make_plan
from wearcast.tasks.dataset.summary import (
    ALL,
    Merger,
    Summary,
    Tally,
    TrainingSpec,
    as_suspended,
    with_start_levels,
)
from wearcast.tasks.intake.memory import ROLES, Unchanged, recall
from wearcast.tasks.intake.records import stored_records
from wearcast.tasks.intake.stored_blocks import joined_path, open_stored_blocks
from wearcast.tasks.store.lives import fingerprint_of, readings_path
from wearcast.tasks.store.parquet import database, digest, naming_damage, read_header
from wearcast.tasks.store.sources import Entry
from wearcast.tasks.store.splicing import Splice, splicing
from wearcast.tasks.store.workspace import Workspace

ROWS_PER_GROUP = 8192  # few, so that some assets can be read without the rest


@dataclass(frozen=True)
class Merge:
    plan: Plan
    summary: Summary
    tallies: list[tuple[Asset, Tally]]
    inputs: Mapping[Key, str]  # digests of all that the lives under each name are made from
    merged: int  # the names whose blocks were read
    warnings_of_records: Sequence[str]


class _Share(NamedTuple):
    """What comes of one batch."""

    tallies: list[tuple[Asset, Tally]]
    tables: Mapping[str, pa.Table]  # by role
    endings: Mapping[str, Ending]
    warnings: list[str]


def merge(
    workspace: Workspace, entries: list[Entry], parts: list[Path], mapper: Mapper, progress: Progress
) -> Merge:
    """Writes the readings."""
    settings = workspace.settings
    spill = workspace.state / "spill"
    unreadable = {
        (entry.origin, entry.asset or ""): entry.problem for entry in entries[::-1] if entry.problem
    }
    with (
        naming_damage(chain(parts, filter(Path.exists, [joined_path(workspace)]))),
        database(spill) as connection,
    ):
        stored_blocks = open_stored_blocks(connection, workspace, entries, parts, progress)
        shapes, contents = _shapes(connection, stored_blocks.query)
        records = stored_records(workspace)
        plan = make_plan(shapes, records, settings.data, settings.model.threshold, unreadable)
        plan = with_start_levels(plan, stored_blocks.gathered)
        inputs = _inputs(plan, shapes, contents)
        unchanged = recall(workspace, inputs)
        changed = inputs.keys() - {asset.key for asset, _ in unchanged.lives}
        few = {name for _, name in changed} if 2 * len(changed) < len(inputs) else None

        def shares() -> Iterable[_Share]:
            gathered = stored_blocks.gathered(few)
            done = 0
            batches = ([one for one in batch if one.key in changed] for batch in gathered)
            for share in mapper(partial(_merge_batch, plan), filter(None, batches)):
                yield share
                done += len({asset.key for asset, _ in share.tallies})
                progress("Merging readings", done, len(changed))

        progress("Merging readings", 0, len(changed))
        summary, tallies = _write(workspace, plan, shares(), unchanged)
    assets = [
        replace_fields(one, problem=workspace.without_root(one.problem)) if one.problem else one
        for one in summary.assets
    ]
    return Merge(plan, replace(summary, assets=assets), tallies, inputs, len(changed), records.warnings)


def _shapes(connection: DuckDBPyConnection, blocks: str) -> tuple[list[Shape], dict[Key, int]]:
    """And for each name, a number that changes when any of its blocks does."""
    for size in ("size", 'coalesce(size, len("values"))'):  # the first release stored no sizes
        connection.execute(f"""
            CREATE OR REPLACE TEMP TABLE shapes AS
            SELECT origin, asset, (clock, columns, units, coalesce(topics, [])) AS layout,
                sum({size}), min(start), max(stop), sum(hash(read_from, coalesce(content, part || source))),
                count({size}) < count(*) AS lacks_size
            FROM ({blocks}) GROUP BY origin, asset, layout, start IS NULL""")
        if not connection.sql("FROM shapes WHERE lacks_size LIMIT 1").fetchall():
            break
    # Assets share a few layouts, and making each one's anew took most of the time.
    connection.execute("CREATE TEMP TABLE layouts AS SELECT DISTINCT layout FROM shapes")
    found = connection.sql("SELECT rowid, layout FROM layouts").fetchall()
    layouts = {number: (clock, *map(tuple, names)) for number, (clock, *names) in found}
    rows = connection.sql("""
        SELECT shapes.* EXCLUDE (lacks_size) REPLACE (layouts.rowid AS layout)
        FROM shapes JOIN layouts ON shapes.layout IS NOT DISTINCT FROM layouts.layout""")
    shapes = []
    contents = dict[Key, int]()
    for origin, asset, layout, size, start, stop, content in rows.fetchall():
        shapes.append(Shape._make((origin, asset, *layouts[layout], size, start, stop)))
        contents[origin, asset] = contents.get((origin, asset), 0) + content
    return shapes, contents


def _inputs(plan: Plan, shapes: Sequence[Shape], contents: Mapping[Key, int]) -> dict[Key, str]:
    """What the plan says of other assets is left out. Clocks are not, since a mixture may be refused."""
    sides = replace(plan.sides, in_service=frozenset(), reason=None)
    own: dict[str, Any] = {
        "events": {},
        "open_orders": None if plan.open_orders is None else {},
        "components": {},
        "attributes": {},
        "unreadable": {},
        "history_names": frozenset(),
        "warnings": (),
    }
    clocks = sorted({(shape.origin, shape.clock) for shape in shapes})
    shared = digest(release(), replace(plan, sides=sides, **own), clocks)
    return {
        key: digest(
            shared,
            key,
            content,
            plan.role_of(key),
            plan.events.get(key),
            (plan.open_orders or {}).get(key),
            plan.components.get(key),
            plan.attributes.get(key[1]),
            plan.unreadable.get(key),
            key[1] in plan.history_names,
        )
        for key, content in contents.items()
    }


class _Side:
    """One role's file, in which the lives that are unchanged fall into place between the new ones."""

    def __init__(self, splice: Splice, kept: Iterable[tuple[Key, range]]) -> None:
        self.splice = splice
        self._kept = deque(kept)

    def add(self, table: pa.Table, lives: Iterable[tuple[Key, int]]) -> None:
        start = stop = 0
        for key, rows in lives:
            if self._kept and self._kept[0][0] < key:
                self.splice.add(table[start:stop])
                self.catch_up(key)
                start = stop
            stop += rows
        self.splice.add(table[start:stop])

    def catch_up(self, until: Key | None = None) -> None:
        while self._kept and (until is None or self._kept[0][0] < until):
            self.splice.keep(self._kept.popleft()[1])


def _merge_batch(plan: Plan, batch: Sequence[Gathered]) -> _Share:
    merger = Merger(replace(plan, warnings=()))
    lives = merger.add(batch)
    fingerprints = {(role, life.name): fingerprint_of(life) for role in ROLES for life in lives[role]}
    return _Share(
        [
            (replace_fields(asset, fingerprint=fingerprints.get((asset.role, asset.asset))), tally)
            for asset, tally in merger.tallies
        ],
        {role: _table(lives[role], plan, role) for role in ROLES if lives[role]},
        {life.name: ending_of(life) for life in lives["history"] if life.outcome or life.mode},
        merger.warnings,
    )


def _write(
    workspace: Workspace, plan: Plan, shares: Iterable[_Share], unchanged: Unchanged
) -> tuple[Summary, list[tuple[Asset, Tally]]]:
    merger = Merger(plan)
    endings = _endings(workspace, unchanged)
    with ExitStack() as stack:
        sides = {
            role: _Side(
                stack.enter_context(
                    splicing(readings_path(workspace, role), _schema(plan, role), ROWS_PER_GROUP)
                ),
                unchanged.rows[role],
            )
            for role in ROLES
        }
        for share in shares:
            for role, table in share.tables.items():
                counts = [(asset.key, tally.rows) for asset, tally in share.tallies if role in tally.roles]
                sides[role].add(table, counts)
            for asset, tally in share.tallies:
                merger.count(asset, tally)
            endings |= share.endings
            merger.warnings += share.warnings
        for asset, tally in unchanged.lives:
            merger.count(asset, tally)
        summary = merger.finish(workspace.settings.model.threshold)
        for role, side in sides.items():
            side.catch_up()
            held = [
                (asset.asset, asset.fingerprint) for asset, tally in merger.tallies if role in tally.roles
            ]
            side.splice.header = {"content": digest(held, plan.columns[role], plan.topics)}
        sides["history"].splice.header |= _training_header(plan, summary) | {"events": endings}
    return summary, merger.tallies


def _endings(workspace: Workspace, unchanged: Unchanged) -> dict[str, Ending]:
    names = [
        asset.asset if asset.role == "history" else as_suspended(asset.asset)
        for asset, tally in unchanged.lives
        if "history" in tally.roles
    ]
    stored = read_header(readings_path(workspace, "history"))["events"] if names else {}
    return {name: stored[name] for name in names if name in stored}


def _training_header(plan: Plan, summary: Summary) -> dict:
    training_spec = summary.training_specs.get(ALL, TrainingSpec())
    header = {"missing_in_fleet": training_spec.unused, "wear_is_offline": training_spec.wear_is_offline}
    kinds = {kind: asdict(one) for kind, one in summary.training_specs.items()}
    header |= {"has_components": True} if plan.components else {}
    return header | ({"by": plan.by, "kinds": kinds} if plan.by else {})


def _word_columns(plan: Plan) -> list[str]:
    return [*plan.topics, POSITION] if plan.has_positions else plan.topics


def _schema(plan: Plan, role: str) -> pa.Schema:
    numbers = dict.fromkeys(plan.columns[role], pa.float64())
    words = dict.fromkeys(_word_columns(plan), pa.string())
    return pa.schema({"asset": pa.string(), **numbers, **words})


def _table(lives: list[Life], plan: Plan, role: str) -> pa.Table:
    """A missing reading is stored as NULL, which SQL's aggregates pass over."""
    owners = np.repeat(range(len(lives)), [len(life) for life in lives])
    numbers = [[life.time for life in lives], [life.wear for life in lives]]
    numbers += [[life.sensors[name] for life in lives] for name in plan.columns[role][2:]]
    names = pa.array([life.name for life in lives], pa.string()).take(owners)
    words = [word_column(lives, name) for name in _word_columns(plan)]
    columns = (pa.array(np.concatenate(column), from_pandas=True) for column in numbers)
    return pa.table([names, *columns, *words], _schema(plan, role))
