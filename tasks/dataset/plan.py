"""What must be settled for all assets together, before any is merged: sides, columns, wear and clocks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from wearcast.models.core.errors import InputError
from wearcast.models.core.regimes import is_regime_heading
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.dataset.assemble import twin_warnings
from wearcast.tasks.dataset.blocks import ENDED, Shape
from wearcast.tasks.dataset.common_units import check_clocks, common_units, require_unit
from wearcast.tasks.dataset.components import COMPONENT, asset_name, events_of
from wearcast.tasks.dataset.conventions import Basis, Conventions
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.orders import orders_for
from wearcast.tasks.dataset.period import clock_kind, period_in_words, periods_of
from wearcast.tasks.dataset.reading import Records
from wearcast.tasks.dataset.shares import UNIT, WHOLE
from wearcast.tasks.dataset.sides import Sides, assign_sides
from wearcast.tasks.dataset.wear import column_levels, kind_thresholds, standing_for_wear
from wearcast.tasks.readers.layouts import layout_of
from wearcast.tasks.readers.meanings import running_column
from wearcast.tasks.readers.records import Attribute, Event
from wearcast.tasks.readers.vocabulary import time_likeness, unit_of
from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT, SECONDS_IN
from wearcast.tasks.settings.sections import DataSettings

THRESHOLD = "threshold"  # a column of the register
NAMES_ARE_PARTS = (
    "No name is used again after its failure, so the names are taken to be of parts, and those that failed "
    "have left the fleet. If they are machines, add an `installed` order for each new part."
)


@dataclass(frozen=True)
class Plan:
    data: DataSettings
    sides: Sides
    events: Mapping[Key, Sequence[Event]]
    open_orders: Mapping[Key, Sequence[Event]] | None  # None: the work orders have no states
    recalibrations: Mapping[Key, Sequence[Event]]
    components: Mapping[Key, Sequence[str]]  # empty where each machine is one part
    records_new_parts: bool
    names_are_parts: bool  # so one that has failed has left the plant
    attributes: Mapping[str, Sequence[Attribute]]  # from the register, by name
    unreadable: Mapping[Key, str]  # assets with a file that could not be read, and why
    columns: Mapping[str, list[str]]  # of numbers, in history and in the fleet
    topics: list[str]  # columns of words
    has_positions: bool  # a life is told its place in the machine, and what ran there before it
    spelling: Mapping[str, str]  # by `column_key`
    conventions: Conventions
    running: str | None
    counter: str | None
    converts_units: bool
    has_no_readings: bool  # the work orders are all there is
    counts_running: bool  # age is running time
    tick: float  # seconds in a unit of age that is counted from dates
    by: str | None  # the attribute that holds each asset's kind
    stated_by: str | None  # data.by, as it is spelt. With components, it is a part of the kind
    thresholds: Mapping[str, float]  # by kind
    learns_from_fleet: bool  # the lives in service count as suspended
    history_names: frozenset[str]
    choices: Mapping[str, str]  # in words, by role
    warnings: tuple[str, ...]
    rehearsed_threshold: float | None = None  # model.threshold, where lives are cut short

    def role_of(self, key: Key) -> str:
        return "fleet" if key in self.sides.in_service else "history"

    def parts_of(self, key: Key) -> Sequence[str | None]:
        """A machine's components, or None for the machine as one part."""
        return self.components.get(key) or (None,)

    def spelt(self, name: str) -> str:
        return self.spelling.get(column_key(name), name)

    def threshold(self, kind: str) -> float | None:
        """The kind's own, which wins over model.threshold."""
        return WHOLE if self.conventions.levels else self.thresholds.get(kind)

    def period(self, clock: str, component: str | None = None) -> float:
        periods = self.conventions.periods
        kind = clock_kind(clock)
        return periods.get(asset_name(kind, component), periods.get(kind, 0.0))


def make_plan(
    shapes: Sequence[Shape],
    records: Records,
    data: DataSettings,
    threshold: float | None,
    unreadable: Mapping[Key, str],
    *,
    like: Conventions | None = None,
    needs_fleet: bool = True,
) -> Plan:
    # History's spelling comes first, since the model knows columns by it.
    shapes = sorted(shapes, key=lambda shape: (shape.origin != "history", shape[:6]))
    firsts: dict[object, Shape] = {}
    for shape in shapes:
        firsts.setdefault((shape.origin, *shape[2:6], shape.start is None), shape)
    distinct = list(firsts.values())  # which stand for all, wherever the asset and its size do not matter
    layouts = dict.fromkeys((shape.columns, shape.topics) for shape in distinct)
    named = [name for columns, topics in layouts for name in (*columns, *topics) if name[0] != "\n"]
    spelling = {"time": "time", "wear": "wear"}
    for name in dict.fromkeys(
        [*(like.columns if like else ()), *named, *(a.name for a in records.attributes)]
    ):
        spelling.setdefault(column_key(name), name)
    if len(spelling) - 2 > data.limits.columns:
        raise data.limits.refusal("columns", f"The readings name {len(spelling) - 2:,} sensors")
    held: dict[Key, set[str]] = defaultdict(set, {key: set() for key in unreadable})
    spelt = {columns: {spelling[column_key(name)] for name in columns} for columns, _ in layouts}
    for shape in shapes:
        held[shape.origin, shape.asset] |= spelt[shape.columns]
    held = dict(sorted(held.items()))
    if not held:
        raise InputError("The files hold no readings. Check their paths, and any choice of assets.")

    attributes, thresholds = _register(records, spelling)
    kind_words = {
        name: next((one.word for one in own if column_key(one.name) == column_key(data.by or "")), None)
        for name, own in attributes.items()
    }
    orders = orders_for(
        records,
        {key: (frozenset(names), kind_words.get(key[1])) for key, names in held.items()},
        distinct,
        data,
        known_components=like.components if like else (),
        known_windows=like.repeat_windows if like else None,
    )
    events = orders.events
    components = sorted({name for own in orders.components.values() for name in own})
    sensors = _sensors(held.values())
    running = running_column(data.running, sensors)
    if data.running and not running:
        raise InputError(
            f"There is no column {quoted(data.running)}. Set {setting('running')} to one of "
            f"{listed(sensors, 12)}."
        )
    counter = _counter(distinct, records, data, spelling)
    counts_running = data.age == "running" or (
        data.age is None and bool(data.running) and _any_dated(distinct)
    )
    if counts_running and not running:
        raise InputError(f"{setting('age')} is running time, so name the run flag with {setting('running')}.")
    counts_running &= counter is None
    has_threshold = threshold is not None or bool(thresholds)
    measured = (
        {key: names - {counter, running} for key, names in held.items()} if counter or running else held
    )
    as_wear, levels = (like.as_wear, like.levels) if like else ([], {})
    if data.wear_thresholds and not like:
        levels = column_levels(sorted(set().union(*measured.values()) - {"time"}), data, has_threshold)
    elif not (as_wear or levels):
        is_on_orders = any(event.wear is not None for event in records.events)
        needs_wear = not (like or is_on_orders) and bool(data.wear or has_threshold or data.thresholds)
        as_wear = standing_for_wear(distinct, measured, data, needs_wear)
    for key, names in held.items() if counter or as_wear or levels else ():
        has_wear = not names.isdisjoint([*as_wear, *levels])
        held[key] = names - {counter, *as_wear} | ({"wear"} if has_wear else set())
    sides = assign_sides(
        held, data, [one for one in records.events if one.event != "recalibrated"], needs_fleet=needs_fleet
    )

    has_ended = any(ENDED in shape.topics for shape in distinct) or any(map(_ends_a_life, events.values()))
    learns_from_fleet = sides.is_one_table and has_ended
    numbers = {one.name for own in attributes.values() for one in own if one.number is not None}

    def columns_of(keys: Iterable[Key]) -> list[str]:
        chosen = [held[key] for key in keys]
        return ["time", "wear", *_sensors([*chosen, numbers] if chosen else [])]

    ended = [key for key in held if key not in sides.in_service or key in events or learns_from_fleet]
    columns = {"history": columns_of(ended), "fleet": columns_of(sides.in_service)}
    words = {spelling[column_key(name)] for shape in distinct for name in shape.topics if name[0] != "\n"}
    may_have_regimes = bool(words) or any(map(is_regime_heading, sensors))
    words |= {one.name for own in attributes.values() for one in own if one.word is not None}
    topics = sorted(words - {"asset", "time", "wear", *sensors, *numbers})
    stated_by = find_column(data.by, topics) if data.by else None
    by = COMPONENT if components else stated_by
    topics = sorted({*topics, COMPONENT}) if components else topics
    if data.by and not stated_by and not (components and column_key(data.by) == COMPONENT):
        raise InputError(
            f"There is no column {quoted(data.by)}. Set {setting('by')} to one of "
            f"{listed(topics) or 'categories in words'}."
        )

    unit = data.time_unit or ("hours" if counts_running else DEFAULT_TIME_UNIT)
    counts_dates = _any_dated(distinct) and counter is None
    units, conversions = common_units(distinct, like)
    if counter:
        require_unit(units, "time", unit_of(counter, units.get(column_key(counter), "")), quoted(counter))
    if as_wear and (stated := units.get(column_key(as_wear[0])) or unit_of(as_wear[0])):
        require_unit(units, "wear", stated, quoted(as_wear[0]))
    units |= {"wear": UNIT} if levels else {}
    check_clocks(distinct, data, counter, like)
    if counts_dates:
        require_unit(units, "time", unit, "the ages counted from dates")
    elif fixed := layout_of(data).time_unit:
        units.setdefault("time", fixed)
    if like and data.period is None:
        periods = like.periods
    else:
        periods = {}
        # A cutter's life has few readings where a spindle's has many.
        for component in components if components and data.period is None else [None]:
            own = {key: events_of(component, all_events) for key, all_events in events.items()}
            found = periods_of(shapes, own, data.period, units.get("time", ""), learns_from_fleet)
            periods |= {asset_name(clock, component): period for clock, period in found.items()}
    conventions = Conventions(
        columns=[*columns["history"], *topics],
        as_wear=as_wear,
        units=units,
        periods=periods,
        counts_dates=counts_dates,
        levels=levels,
        has_work_orders=learns_from_fleet and bool(events),
        basis=_basis(distinct, counts_running, counts_dates),
        components=components,
        repeat_windows=orders.repeat_windows,
    )
    warnings = [*filter(None, [sides.reason]), *orders.warnings, *conversions]
    if orders.names_are_parts and sides.is_one_table:
        warnings.append(NAMES_ARE_PARTS)
    if like and like.has_work_orders and not events:
        warnings.append(
            "The model learned from work orders, and none are given, so each asset's readings count as one "
            f"life. If they hold earlier lives too, give {setting('events')}."
        )
    for origin in ("history", "fleet"):
        warnings += twin_warnings([name for own, name in held if own == origin])
    thresholds = kind_thresholds(attributes, thresholds, stated_by) | data.kind_thresholds
    plan = Plan(
        data=data,
        sides=sides,
        events=events,
        open_orders=orders.open_orders,
        recalibrations=orders.recalibrations,
        components=orders.components,
        records_new_parts=orders.records_new_parts,
        names_are_parts=orders.names_are_parts and sides.is_one_table,
        attributes=attributes,
        unreadable=unreadable,
        columns=columns,
        topics=topics,
        has_positions=bool(components) or (bool(events) and may_have_regimes),
        spelling=spelling,
        conventions=conventions,
        running=running,
        counter=counter,
        converts_units=bool(conversions),
        has_no_readings=all(names <= {"time"} for names in held.values()),
        counts_running=counts_running,
        tick=SECONDS_IN[unit],
        by=by,
        stated_by=stated_by,
        thresholds=thresholds,
        learns_from_fleet=learns_from_fleet,
        history_names=frozenset(name for origin, name in held if origin == "history"),
        choices={},
        warnings=tuple(warnings),
    )
    return replace(plan, choices=_choices(plan), rehearsed_threshold=threshold if sides.cut_short else None)


def _sensors(columns: Iterable[set[str]]) -> list[str]:
    return sorted(set().union(*columns) - {"time", "wear"})


def _any_dated(shapes: Sequence[Shape]) -> bool:
    return any(shape.clock != "age" for shape in shapes if shape.columns)


def _basis(shapes: Sequence[Shape], counts_running: bool, counts_dates: bool) -> Basis:
    """Beside a history of ages, data.time_unit says that the fleet's dates count the same thing."""
    if counts_running:
        return "running"
    history = [shape for shape in shapes if shape.origin == "history" and shape.columns]
    return "calendar" if counts_dates and (not history or _any_dated(history)) else "counter"


def _ends_a_life(events: Sequence[Event]) -> bool:
    installed = {event.time for event in events if event.event == "installed"}
    return len(installed) > 1 or any(event.event != "installed" and not event.problem for event in events)


def _counter(
    shapes: Sequence[Shape], records: Records, data: DataSettings, spelling: Mapping[str, str]
) -> str | None:
    """Dates place the work orders, and an hour counter beside them gives the age."""
    dated = [
        {spelling[column_key(name)] for name in shape.columns} for shape in shapes if shape.clock != "age"
    ]
    sensors = _sensors(dated)
    if named := data.counter or data.time:
        found = find_column(named, sensors) or find_column(f"{named}_column", sensors)
        if data.counter and not found:
            raise InputError(
                f"There is no column {quoted(named)} beside a column of dates. Check {setting('counter')}."
            )
        return found
    likely = [name for name in sensors if time_likeness(name.removesuffix("_column")) > 1]
    if data.age or not records.hint(data).by_date:
        return None
    if len(likely) > 1:
        raise InputError(f"{listed(likely)} could each count the age. Choose with {setting('counter')}.")
    return next(iter(likely), None)


def _register(
    records: Records, spelling: Mapping[str, str]
) -> tuple[dict[str, list[Attribute]], dict[str, float]]:
    """Each asset's attributes, and its threshold."""
    attributes: dict[str, list[Attribute]] = {}
    thresholds = {}
    for one in records.attributes:
        name = spelling[column_key(one.name)]
        if column_key(name) == THRESHOLD and one.number is not None:
            thresholds[one.asset] = one.number
        elif name not in ("time", "wear") and not time_likeness(name):  # as earlier releases stored them
            attributes.setdefault(one.asset, []).append(replace(one, name=name))
    return attributes, thresholds


def _choices(plan: Plan) -> dict[str, str]:
    conventions = plan.conventions
    choices = {}
    if plan.counter:
        choices["age"] = f"the counter {quoted(plan.counter)}"
    elif conventions.counts_dates or plan.counts_running:
        is_known = any(event.event == "installed" for own in plan.events.values() for event in own)
        unit = conventions.units.get("time", "time")
        since = "installation" if is_known or not conventions.counts_dates else "each life's first reading"
        choices["age"] = f"the {'running ' * plan.counts_running}{unit} since {since}"
    if conventions.as_wear:
        choices["wear"] = listed(conventions.as_wear)
    if conventions.levels:
        choices["wear"] = f"the worst share of its threshold in {listed(conventions.levels)}"
    if plan.running:
        choices["running"] = quoted(plan.running)
    medians = [
        f"the median of every {period_in_words(period, name.startswith('date'))}"
        + (f" for {quoted(name.partition('/')[2])}" if "/" in name else "")
        for name, period in sorted(conventions.periods.items())
    ]
    if medians:
        choices["readings"] = f"{' and '.join(medians)}, by {setting('period')}"
    if conventions.components:
        choices["components"] = f"the work orders: {listed(conventions.components, 12)}"
    return choices
