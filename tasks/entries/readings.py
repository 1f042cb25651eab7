"""Enter readings. A row that a run would set aside, misread or stop at is refused."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, listed, quoted
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.blocks import Block, blocks_of
from wearcast.tasks.dataset.reading import Records, read_records, rows_in
from wearcast.tasks.entries.checks import (
    CLOCK_WORDS,
    REQUEST,
    check_cells,
    check_not_in_future,
    latest_time,
    lives_by_name,
    naming_row,
    refuse_rows_named_in,
)
from wearcast.tasks.entries.inputs import as_file, origin_of_readings
from wearcast.tasks.entries.log import EntryLog, Receipt, Row
from wearcast.tasks.intake.arrivals import stamp_of
from wearcast.tasks.intake.records import local_path, stored_records
from wearcast.tasks.intake.stored_blocks import StoredBlocks
from wearcast.tasks.readers.impossible import placeholder_dates
from wearcast.tasks.readers.layouts import Source
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import among, database
from wearcast.tasks.store.sources import catalogue_path, parts_of, read_catalogue
from wearcast.tasks.store.workspace import Workspace

# The formats whose tables name their columns.
FORMATS = ("table", "snapshots")
ROUNDING = 1e-3  # between a time and the age made from it


def enter_readings(workspace: Workspace, rows: list[Row], by: str = "") -> Receipt:
    """All rows or none."""
    if workspace.settings.data.format not in FORMATS:
        raise InputError(f"Readings can be posted only where data.format is one of {listed(FORMATS)}.")
    check_cells(rows)
    log = EntryLog(workspace.root)
    with log.locked():
        if earlier := log.same_readings(rows):
            return Receipt(earlier, is_repeat=True)
        files = (workspace.root / "params.yaml", catalogue_path(workspace), assets_path(workspace))
        checker = _checker(workspace.root, tuple(map(stamp_of, files)))
        warnings = naming_row(checker.check, rows)
        return Receipt(log.add_readings(rows, by), warnings=warnings)


@lru_cache(maxsize=1)
def _checker(root: Path, stamps: object) -> "_Checker":
    """A logger may post every few seconds, and what is stored changes only with a run."""
    workspace = Workspace.open(root)
    return _Checker(workspace, lives_by_name(workspace))


@dataclass
class _Checker:
    """Holds rows against what the last run stored."""

    workspace: Workspace
    lives: Mapping[str, Sequence[Asset]]

    def check(self, rows: Sequence[Row]) -> list[str]:
        """Returns warnings."""
        blocks, warnings = self._read(rows)
        for block in blocks:
            self._check_columns(block)
        filled = [block for block in blocks if len(block.columns) > 1]
        if not filled:
            raise InputError(" ".join(["it holds no reading that is used.", *warnings]))
        late = {block.asset for block in filled if self._check_times(block)}
        _check_agreement(filled, self._stored_blocks(late) if late else ())
        if new := sorted({block.asset for block in filled} - self.lives.keys()):
            warnings.append(f"New assets: {listed(new)}.")
        return warnings

    def _read(self, rows: Sequence[Row]) -> tuple[list[Block], list[str]]:
        blocks: list[Block] = []
        warnings: list[str] = []
        options = self.workspace.settings.data.reading
        with as_file(rows, REQUEST) as path:
            for table in rows_in(Source(path), options, self._hint, self._records.naming()):
                for problem in table.problems.values():
                    raise InputError(problem)
                warnings += [warning.replace(str(path), REQUEST) for warning in table.warnings]
                blocks += blocks_of("", table)
        refuse_rows_named_in(warnings)
        if any(block.asset == path.stem for block in blocks):  # the reader fell back on the file's name
            raise InputError("it names no asset. Add the column `asset`")
        return blocks, warnings

    def _check_columns(self, block: Block) -> None:
        for name in block.topics:
            if column_key(name) in self._units:
                raise InputError(f"{quoted(name)} must be a number or null")
        for name in block.columns:
            if column_key(name) not in self._units:
                raise InputError(
                    f"the files have no readings of {quoted(name)}. Correct the name, list it in "
                    "data.ignore, or bring a new sensor in through a file first"
                )
        for name, unit in zip(block.columns, block.units, strict=False):
            if unit and unit != (stored := self._units[column_key(name)]):
                theirs = f"have it in {stored}. Convert it" if stored else "state no unit. Leave it out"
                raise InputError(f"{quoted(name)} is in {unit}, but the files {theirs}")

    def _check_times(self, block: Block) -> bool:
        """Whether any is not later than the readings that are stored."""
        times = block.values[:: len(block.columns)]
        life = max(self.lives.get(block.asset, ()), key=latest_time, default=None)
        if life and life.key[1] != block.asset:
            raise InputError(f"readings belong to the machine {quoted(life.key[1])}, not to a component")
        clocks = [life.clock] if life and life.last_time is not None else self._clocks
        if clocks and block.clock not in clocks:
            raise InputError(f"its time must be {CLOCK_WORDS[clocks[0]]}, like those of the other readings")
        check_not_in_future(times.max(), block.clock)
        if life is None:
            return False
        if block.clock != "age" and placeholder_dates(np.r_[life.zero, latest_time(life), times.min()])[-1]:
            raise InputError("its date is impossible, as that of a clock that was not set")
        return times.min() <= latest_time(life) + ROUNDING

    @cached_property
    def _records(self) -> Records:
        records = stored_records(self.workspace)
        data = self.workspace.settings.data
        if not data.tags:
            return records
        tags = read_records({"tags": local_path(self.workspace, "tags")}, data).tags
        return replace(records, tags=tags)

    @cached_property
    def _hint(self) -> Roles:
        """As in `ingest`, the fleet's columns are chosen as history's were."""
        data = self.workspace.settings.data
        origin = origin_of_readings(data)
        stored = (one.roles for one in read_catalogue(self.workspace) if one.roles and one.origin != origin)
        chosen = (Roles(asset, tuple(time), tuple(wear)) for asset, time, wear in map(json.loads, stored))
        return self._records.hint(data, chosen, origin)

    @cached_property
    def _clocks(self) -> list[str]:
        lives = (life for own in self.lives.values() for life in own if life.last_time is not None)
        origin = origin_of_readings(self.workspace.settings.data)
        return sorted({life.clock for life in lives if life.origin == origin})

    @cached_property
    def _units(self) -> dict[str, str]:
        """Of every column of numbers, by `column_key`. Empty where the files state none."""
        merged = (
            name for role in ("history", "fleet") for name in columns_of(readings_path(self.workspace, role))
        )
        units = dict.fromkeys(map(column_key, ["time", "wear", *merged]), "")
        for columns, stated in self._ask("SELECT DISTINCT columns, units FROM blocks"):
            for name, unit in zip(columns, stated or [""] * len(columns), strict=True):
                units[column_key(name)] = unit or units.get(column_key(name), "")
        return units

    def _stored_blocks(self, names: set[str]) -> list[Block]:
        """Without those that were posted and have since been undone."""
        query = f"""SELECT asset, columns, "values" FROM blocks WHERE {among("asset", names)}"""
        if EntryLog(self.workspace.root).undone():
            query += " AND read_from NOT LIKE 'entries/%'"
        rows = self._ask(query)
        return [
            Block("", name, columns=tuple(columns), values=np.array(values)) for name, columns, values in rows
        ]

    def _ask(self, query: str) -> list[tuple]:
        parts = parts_of(self.workspace, read_catalogue(self.workspace), "rows")
        with database() as connection:
            blocks = StoredBlocks(connection, self.workspace, parts, {}).query
            return connection.sql(f"WITH blocks AS ({blocks}) {query}").fetchall()


def _check_agreement(posted: Iterable[Block], stored: Iterable[Block]) -> None:
    """Two values of one sensor at one time would cost the asset its forecast."""
    seen: dict[tuple[str, str, float], float] = {}
    for blocks, is_posted in ((posted, True), (stored, False)):
        for block in (block for block in blocks if block.columns):
            times, *columns = block.values.reshape(-1, len(block.columns)).T.tolist()
            for name, values in zip(block.columns[1:], columns, strict=True):
                sensor = column_key(name)
                for time, value in zip(times, values, strict=True):
                    key = (block.asset, sensor, time)
                    if value != value or not (is_posted or key in seen):
                        continue
                    if (other := seen.setdefault(key, value)) != value:
                        raise InputError(
                            f"{quoted(name)} of {quoted(block.asset)} already has the value "
                            f"{other if is_posted else value:.12g} at that time"
                        )
