"""From the user's tables to history and fleet. A workspace takes the same steps, and stores them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.preparation.symptoms import lacks_own_wear
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.conventions import Conventions
from wearcast.tasks.dataset.gathering import RECORDINGS, BlockBuffer, Key
from wearcast.tasks.dataset.idle_options import DATES_FOUND, RECORDINGS_FOUND, idle_options
from wearcast.tasks.dataset.load import Data
from wearcast.tasks.dataset.orders_alone import is_work_orders, last_moments
from wearcast.tasks.dataset.plan import Plan, make_plan
from wearcast.tasks.dataset.reading import (
    RECORDS,
    Findings,
    Records,
    owner_of,
    read_records,
    refuse_unclear_quality,
    refuse_unless_contained,
    rows_in,
)
from wearcast.tasks.dataset.summary import ALL, Merger, Summary, TrainingSpec, with_start_levels
from wearcast.tasks.dataset.threshold import threshold_warnings
from wearcast.tasks.readers.layouts import Source, layout_of, list_sources
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.tables.account import Account
from wearcast.tasks.remote import fetched
from wearcast.tasks.settings.machinery import Machinery
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.settings.sections import DataSettings

MOST_WARNINGS = 20


@dataclass(frozen=True)
class Kind:
    """The lives that one model learns from and forecasts."""

    history: list[Life]
    fleet: list[Life]
    wear_is_offline: bool
    options: Options


@dataclass(frozen=True)
class Dataset:
    kinds: Mapping[str, Kind]  # without data.by there is one, named ""
    summary: Summary
    plan: Plan
    roles: Roles  # the columns chosen in history
    choices: Mapping[str, Mapping[str, str]]  # by origin and role, in words
    warnings: list[str]
    accounts: Sequence[Account] = ()  # of each table
    recordings: Sequence[Source] = ()  # the files of raw signals: the fleet's, or else history's

    @property
    def history(self) -> list[Life]:
        return [life for kind in self.kinds.values() for life in kind.history]

    @property
    def fleet(self) -> list[Life]:
        return [life for kind in self.kinds.values() for life in kind.fleet]

    @property
    def units(self) -> Mapping[str, str]:
        """Of `time`, `wear` and sensors, as far as the files state them."""
        return self.plan.conventions.units

    def assets(self, role: str) -> list[Asset]:
        """A record of every life in "history" or in the "fleet", with those that cannot be used."""
        return sorted((one for one in self.summary.assets if one.role == role), key=lambda one: one.asset)


def load_dataset(
    fleet: Data | None,
    history: Data | None,
    settings: Settings,
    records: Mapping[str, Data | None] | None = None,
    like: tuple[Roles, Conventions] | None = None,
    workspace: Path | None = None,
) -> Dataset:
    """`records` stand in for the settings' RECORDS. `like` tells how a model's history was read.

    With the root of a `workspace`, paths count from there, and there is a fleet even if none is named.
    """
    given = {"history": history, "fleet": fleet}
    marks = {name: None if table is None else "-" for name, table in given.items()}
    data = replace(settings.data, **marks)  # type: ignore[arg-type]
    given |= {name: getattr(data, name) for name in RECORDS}
    given |= {name: table for name, table in (records or {}).items() if table is not None}
    with _scratch(given) as (folder, as_given), closing(BlockBuffer(folder)) as buffer:
        remarks: list[str] = []
        tables = {
            name: table
            if isinstance(table, pd.DataFrame)
            else fetched(
                table, workspace or Path(), folder / name, data, whole=name in RECORDS, warn=remarks.append
            )
            for name, table in given.items()
            if table is not None
        }
        if only := not workspace and _work_orders_alone(tables, data):
            # Every machine is in service until an order ends its life.
            tables = {name: tables[name] for name in RECORDS if name in tables} | {"events": tables[only]}
            data = replace(data, history=None, fleet="-", events="-")
        reader = _Reader(
            read_records({n: tables[n] for n in RECORDS if n in tables}, data),
            replace(settings, data=data),
            buffer,
        )
        reader.warnings += remarks
        reader.others = {table.resolve() for name in RECORDS if isinstance(table := tables.get(name), Path)}
        reader.chosen += [like[0]] if like else []
        if only:
            reader.read_no_readings()
        for origin in () if only else data.origins:
            # In `predict`, the choice of assets picks from the fleet.
            picks = origin == "fleet" or fleet is None or workspace
            reader.read(origin, tables[origin], data.reading if picks else replace(data.reading, assets=()))
        reader.warnings += [] if like else idle_options(data, reader.options)
        shapes = buffer.shapes(reader.unread)
        threshold = settings.model.threshold
        plan = make_plan(
            shapes,
            reader.records,
            data,
            threshold,
            reader.unreadable,
            like=like and like[1],
            needs_fleet=workspace is not None,
        )
        plan = plan if like else with_start_levels(plan, lambda: buffer.batches(reader.unread))
        merger = Merger(plan)
        batches = [merger.add(batch) for batch in buffer.batches(reader.unread)]
    summary = merger.finish(threshold)
    lives = {
        role: sorted((life for batch in batches for life in batch[role]), key=lambda life: life.name)
        for role in marks
    }
    assets = [replace(one, problem=as_given(one.problem)) if one.problem else one for one in summary.assets]
    summary, kinds, warnings = replace(summary, assets=assets), {}, list(summary.warnings)
    for name, training_spec in summary.training_specs.items():
        own = {
            role: [life for life in lives[role] if life.attributes.get(plan.by or "", ALL) == name]
            for role in marks
        }
        taught = [training_spec.applied(life) for life in own["history"]]
        options = options_for(
            settings.for_kind(name).model, training_spec, taught or own["fleet"], is_one_of_many=bool(name)
        )
        kinds[name] = Kind(taught, own["fleet"], training_spec.wear_is_offline, options)
        if settings.of_kind(name).threshold is not None and options.threshold is None:
            warnings.append(f"The threshold of {quoted(name)} has no effect, since its wear is not measured.")
        lacking = [c for c in settings.model.conditions or () if not find_column(c, options.conditions or ())]
        if lacking and name:
            warnings.append(
                f"{listed(lacking)} has no effect as an operating condition of {quoted(name)}, which has no "
                "such column."
            )
        if not like:
            warnings += threshold_warnings(
                (one.wear for one in taught or own["fleet"]), options.threshold, ended=bool(taught)
            )
    if absent := sorted(set(data.assets) - {asset.key[1] for asset in summary.assets}):
        warnings.append(f"There are no readings of {listed(absent)}.")
    # Apart, so that remarks on many files do not crowd out those on the lives.
    warnings = [as_given(one) for group in (reader.warnings, warnings) for one in first_few(group)]
    return Dataset(
        kinds=kinds,
        summary=summary,
        plan=plan,
        roles=reader.records.hint(data, reader.chosen),
        choices=reader.choices,
        warnings=warnings,
        accounts=[replace(account, file=as_given(account.file)) for account in reader.accounts],
        recordings=reader.recordings,
    )


def _work_orders_alone(tables: Mapping[str, Path | pd.DataFrame], data: DataSettings) -> str | None:
    """The origin whose table is the only one of readings, and turns out to hold the work orders."""
    if len(data.origins) > 1:
        return None
    (origin,) = data.origins
    table = tables[origin]
    events = tables.get("events")
    if events is None:
        return origin if is_work_orders(table, data) else None
    is_same = table is events or (isinstance(table, Path) and isinstance(events, Path) and table == events)
    return origin if is_same else None


@contextmanager
def _scratch(sources: Mapping[str, Data | None]) -> Iterator[tuple[Path, Callable[[str], str]]]:
    """A folder for copies of remote sources, and a function that puts their own names back in a message."""
    with TemporaryDirectory(prefix="wearcast-") as folder:

        def source_of(copy: re.Match[str]) -> str:
            source = str(sources[copy[1]])
            is_within = source.startswith("s3://") and copy[2] and not source.endswith(copy[2])
            return source.rstrip("/") + copy[2] if is_within else source

        def as_given(message: str) -> str:
            return re.sub(
                re.escape(folder) + rf"/({'|'.join(sources)})((?:/[^,:\s]*[^,:\s.])?)", source_of, message
            )

        try:
            yield Path(folder), as_given
        except InputError as mistake:
            mistake.args = (as_given(str(mistake)),)
            raise


def first_few(warnings: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(warnings))
    more = len(distinct) - MOST_WARNINGS
    return distinct if more < 2 else [*distinct[:MOST_WARNINGS], f"There are {more:,} more warnings."]


def options_for(
    options: Options, training_spec: TrainingSpec, lives: list[Life], *, is_one_of_many: bool
) -> Options:
    """With the kind's own threshold, and with columns named as the tables spell them."""
    if training_spec.threshold is not None:
        options = replace(options, threshold=training_spec.threshold)
    if not lives:
        return options
    if options.threshold is not None and is_one_of_many and lacks_own_wear(lives):
        options = replace(options, threshold=None)  # it is that of another component
    sensors = list(lives[0].sensors)
    if options.selection.sensors:
        chosen = _spelt(options.selection.sensors, sensors, "sensor", is_needed=True)
        options = replace(options, selection=replace(options.selection, sensors=chosen))
    if options.conditions:
        words = sorted({name for life in lives for name in (*life.regimes, *life.attributes)})
        named = _spelt(options.conditions, [*sensors, *words], "operating condition", not is_one_of_many)
        options = replace(options, conditions=named)
    return options


def _spelt(names: Sequence[str], columns: list[str], role: str, is_needed: bool) -> tuple[str, ...]:
    found = {name: find_column(name, columns) for name in names}
    for name in (name for name in found if not found[name] and is_needed):
        raise unknown_name(role, name, columns)
    return tuple(filter(None, found.values()))


class _Reader:
    """Puts the blocks of history and then of the fleet into a buffer."""

    def __init__(self, records: Records, settings: Settings, buffer: BlockBuffer) -> None:
        self.records = records
        self.settings = settings
        self.buffer = buffer
        self.others: set[Path] = set()  # files that hold no readings
        self.chosen: list[Roles] = []
        self.choices: dict[str, dict[str, str]] = {}
        self.recordings: list[Source] = []
        self.unread: set[str] = set()
        self.unreadable: dict[Key, str] = {}
        self.warnings = list(records.warnings)
        self.accounts = list(records.accounts)
        self.options = {name for account in records.accounts for name in account.options}  # that took effect

    def read_no_readings(self) -> None:
        blocks = last_moments(self.records.events, "fleet/")
        wanted = self.settings.data.assets
        self.buffer.add("fleet", "", (block for block in blocks if not wanted or block.asset in wanted))
        self.choices["fleet"] = {"lives": "the work orders alone, until the last of their dates"}

    def read(self, origin: str, table: Path | pd.DataFrame, options: ReadOptions) -> None:
        found = Findings()
        hint = self.records.hint(self.settings.data, self.chosen, origin)
        sources: Mapping[str, Source | pd.DataFrame]
        sources = {"the DataFrame": table} if isinstance(table, pd.DataFrame) else self._list(table, options)
        recordings = [one for one in sources.values() if isinstance(one, Source) and one.kind == "snapshots"]
        if recordings:
            self.recordings = recordings  # the fleet is read last
            self.options |= {RECORDINGS_FOUND, DATES_FOUND}
            from wearcast.tasks.dataset.snapshot_features import snapshot_features

            features = self.settings.features
            own = Machinery(self.settings, self.records.attributes).exceptions()
            for rows in snapshot_features(recordings, options, features, contains=True, exceptions=own):
                self.buffer.add(origin, RECORDINGS, found.blocks(f"{origin}/", [rows]))
        files = []
        naming = self.records.naming()
        for name, source in sources.items():
            key = f"{origin}/{name}"
            owner = owner_of(source, name, options) if isinstance(source, Source) else None
            if isinstance(source, pd.DataFrame) or source.kind == "rows":
                self.buffer.add(origin, name, found.blocks(key, rows_in(source, options, hint, naming)))
            files.append((origin, owner, found.problems.get(key)))
        refuse_unless_contained(files)
        accounts = list(found.accounts.values())
        refuse_unclear_quality((account.good_rows, account.unclear_quality) for account in accounts)
        self.options |= {name for account in accounts for name in account.options}
        place = len(self.accounts) - len(self.records.accounts)  # the small tables come last
        self.accounts[place:place] = accounts
        self.unreadable |= {(origin, owner or ""): problem for _, owner, problem in files[::-1] if problem}
        self.unread |= set(found.problems)
        self.warnings += [*found.problems.values(), *found.warnings]
        self.chosen += found.roles.values() if origin == "history" else []
        said: dict[str, dict[str, str]] = {}
        for role, choice in found.choices:
            said.setdefault(role, {}).setdefault(column_key(choice), choice)
        self.choices[origin] = {role: " or ".join(choices.values()) for role, choices in said.items()}
        if not any(shape.origin == origin for shape in self.buffer.shapes(self.unread)):
            among = f" of {listed(options.assets)}. Check {setting('assets')}" if options.assets else ""
            where = "the DataFrame" if isinstance(table, pd.DataFrame) else table
            raise InputError(" ".join([f"There are no readings in {where}{among}.", *found.warnings[:2]]))

    def _list(self, path: Path, options: ReadOptions) -> dict[str, Source]:
        sources = [
            source
            for source in list_sources(path, options, self.warnings.append)
            if source.path.resolve() not in self.others
        ]
        if not sources and not options.assets:
            raise InputError(
                f"{path} has no data in the format {quoted(options.format)}: "
                f"expected {layout_of(options).expects}. Check the path and {setting('format')}."
            )
        base = path if path.is_dir() else path.parent
        return dict(sorted((source.path.relative_to(base).as_posix(), source) for source in sources))
