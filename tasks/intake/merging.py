"""The stored blocks, merged into history.parquet and fleet.parquet some whole assets at a time."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from wearcast.models.core.lives import Life
from wearcast.tasks.dataset.blocks import SCHEMA, Shape
from wearcast.tasks.dataset.gathering import RECORDINGS, gathered_by
from wearcast.tasks.dataset.lives import Ending, ending_of
from wearcast.tasks.dataset.plan import Plan, make_plan
from wearcast.tasks.dataset.summary import ALL, Lesson, Merger, Summary, with_start_levels
from wearcast.tasks.intake.records import stored_records
from wearcast.tasks.store.lives import readings_path
from wearcast.tasks.store.parquet import add_header, database, naming_damage, scan, writing
from wearcast.tasks.store.sources import Entry, catalogue_path
from wearcast.tasks.store.workspace import Workspace

ROLES = ("history", "fleet")


def merge(workspace: Workspace, entries: list[Entry], parts: list[Path]) -> tuple[Plan, Summary]:
    """Writes the readings."""
    settings = workspace.settings
    unreadable = {
        (entry.origin, entry.asset or ""): entry.problem for entry in entries[::-1] if entry.problem
    }
    with ExitStack() as stack:
        stack.enter_context(naming_damage(parts))
        connection = stack.enter_context(database(spill=(spill := workspace.state / "spill")))
        connection.register("no_blocks", SCHEMA.empty_table())  # supplies the fields that older parts lack
        stored = f"(FROM no_blocks UNION ALL BY NAME FROM {scan(parts)})" if parts else "no_blocks"
        blocks = f"""
            SELECT b.*, origin, CASE WHEN kind = 'rows' THEN file ELSE '{RECORDINGS}' END AS read_from
            FROM {stored} AS b JOIN {scan(catalogue_path(workspace))} USING (part, source)"""
        rows = connection.sql(f"""
            SELECT origin, asset, clock, columns, units, coalesce(topics, []),
                sum(len("values")), min(start), max(stop)
            FROM ({blocks}) GROUP BY 1, 2, 3, 4, 5, 6, start IS NULL""").fetchall()
        shapes = [Shape(*(tuple(cell) if isinstance(cell, list) else cell for cell in row)) for row in rows]  # type: ignore[arg-type]
        plan = make_plan(
            shapes, stored_records(workspace), settings.data, settings.model.threshold, unreadable
        )
        plan = with_start_levels(plan, lambda: gathered_by(connection, blocks, spill))
        merger = Merger(plan)
        endings: dict[str, Ending] = {}
        writers = {
            role: stack.enter_context(writing(readings_path(workspace, role), _schema(plan, role)))
            for role in ROLES
        }
        for batch in gathered_by(connection, blocks, spill):
            for role, lives in merger.add(batch).items():
                endings |= {life.name: ending_of(life) for life in lives if life.outcome or life.mode}
                if lives:
                    writers[role].write_table(_table(lives, plan, role))
        summary = merger.finish(settings.model.threshold)
        lesson = summary.lessons.get(ALL, Lesson())
        header = {
            "events": endings,
            "missing_in_fleet": lesson.unused,
            "wear_is_offline": lesson.wear_is_offline,
        }
        if plan.by:
            header |= {"by": plan.by, "kinds": {kind: asdict(one) for kind, one in summary.lessons.items()}}
        add_header(writers["history"], header)
    assets = [
        replace(one, problem=workspace.without_root(one.problem)) if one.problem else one
        for one in summary.assets
    ]
    return plan, replace(summary, assets=assets)


def _schema(plan: Plan, role: str) -> pa.Schema:
    numbers, words = dict.fromkeys(plan.columns[role], pa.float64()), dict.fromkeys(plan.topics, pa.string())
    return pa.schema({"asset": pa.string(), **numbers, **words})


def _table(lives: list[Life], plan: Plan, role: str) -> pa.Table:
    """A missing reading is stored as NULL, which SQL's aggregates pass over."""
    owners = np.repeat(range(len(lives)), [len(life) for life in lives])
    numbers = [[life.time for life in lives], [life.wear for life in lives]]
    numbers += [[life.sensors[name] for life in lives] for name in plan.columns[role][2:]]
    names = pa.array([life.name for life in lives], pa.string()).take(owners)
    words = [
        pa.array([life.attributes.get(name) for life in lives], pa.string()).take(owners)
        for name in plan.topics
    ]
    columns = (pa.array(np.concatenate(column), from_pandas=True) for column in numbers)
    return pa.table([names, *columns, *words], _schema(plan, role))
