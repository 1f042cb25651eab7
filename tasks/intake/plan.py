"""What must be settled for all assets together, before any is merged: roles, columns, wear and units."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, setting
from wearcast.tasks.intake.events import Event, read_events
from wearcast.tasks.intake.roles import Key, Roles, assign_roles
from wearcast.tasks.store.sources import Entry
from wearcast.tasks.store.workspace import Workspace

# origin, asset, clock, columns and their units: what some of an asset's blocks look like
Shape = tuple[str, str, str, Sequence[str], Sequence[str]]


@dataclass(frozen=True)
class Plan:
    roles: Roles
    events: Mapping[Key, Sequence[Event]]
    unreadable: Mapping[Key, str]  # assets with a file that could not be read, and why
    columns: Mapping[str, list[str]]  # of history and of the fleet, after `asset`
    as_wear: tuple[str, ...]  # sensor or feature columns that stand for wear
    units: Mapping[str, str]  # by column, where the files state them
    history_names: frozenset[str]
    warnings: tuple[str, ...]

    def role_of(self, key: Key) -> str:
        return "fleet" if key in self.roles.in_service else "history"


def make_plan(workspace: Workspace, entries: Sequence[Entry], shapes: Sequence[Shape]) -> Plan:
    data = workspace.settings.data
    unreadable = {
        (entry.origin, entry.asset or ""): entry.problem for entry in entries[::-1] if entry.problem
    }
    spelling = {"time": "time", "wear": "wear"}  # history's comes first, since the model knows columns by it
    held: dict[Key, set[str]] = defaultdict(set, {key: set() for key in unreadable})
    for origin, asset, _, columns, _ in sorted(shapes, key=lambda shape: (shape[0] != "history", shape)):
        held[origin, asset].update(spelling.setdefault(column_key(name), name) for name in columns)
    held = dict(sorted(held.items()))
    if not held:
        raise InputError("The files hold no readings yet. Check `data` in params.yaml.")
    _check_clocks(shapes, data.time_unit)

    as_wear = _standing_for_wear(workspace, set().union(*held.values()))
    held = {key: {"wear" if name in as_wear else name for name in names} for key, names in held.items()}
    roles = assign_roles(held, data)
    by_name = read_events(workspace)
    events = {("fleet" if ("fleet", name) in held else "history", name): by_name[name] for name in by_name}
    warnings = [roles.reason] if roles.reason else []
    if unread := [key[1] for key in events if key not in held]:
        warnings.append(f"Life events name assets that have no readings: {listed(unread)}.")

    def columns_of(keys: Iterable[Key]) -> list[str]:
        return ["time", "wear", *sorted(set().union(*(held[key] for key in keys)) - {"time", "wear"})]

    ended = (key for key in held if key not in roles.in_service or key in events)
    return Plan(
        roles,
        events,
        unreadable,
        {"history": columns_of(ended), "fleet": columns_of(roles.in_service)},
        as_wear,
        _units(shapes),
        frozenset(name for origin, name in held if origin == "history"),
        tuple(warnings),
    )


def _standing_for_wear(workspace: Workspace, columns: set[str]) -> tuple[str, ...]:
    """data.wear may name extracted features. With a threshold, a table's only column is its wear."""
    named, threshold = workspace.settings.data.wear, workspace.settings.model.threshold
    sensors = sorted(columns - {"time", "wear"})
    found = tuple(column for name in named or () if (column := find_column(name, sensors)))
    if found or "wear" in columns or not columns or (not named and threshold is None):
        return found
    if named is None and len(sensors) == 1:
        return (sensors[0],)
    lack = f"The data have no column {listed(named)}" if named else "model.threshold needs wear readings"
    raise InputError(f"{lack}. Set {setting('wear')} to one of {listed(sensors, 12)}.")


def _check_clocks(shapes: Sequence[Shape], time_unit: str | None) -> None:
    dated = {origin: clock != "age" for origin, _, clock, columns, _ in shapes if columns}
    if len(set(dated.values())) > 1 and time_unit is None:
        raise InputError(
            "Time is a date in one of data.history and data.fleet, but a number in the other. Give the "
            f"number's unit with {setting('time_unit')}, or check {setting('time')}."
        )


def _units(shapes: Sequence[Shape]) -> dict[str, str]:
    stated: dict[str, tuple[str, str]] = {}
    for origin, asset, _, columns, units in sorted(shapes):
        for name, unit in zip(columns, units, strict=False):
            if unit:
                first, where = stated.setdefault(column_key(name), (unit, f"{asset!r} ({origin})"))
                if first != unit:
                    raise InputError(
                        f"{name!r} is in {first} for {where} but in {unit} for {asset!r} ({origin}). "
                        "Convert it to one unit."
                    )
    return {name: unit for name, (unit, _) in stated.items()}
