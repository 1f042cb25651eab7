"""The work orders as they apply to the readings: by machine, with components, and without repeats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import counted, listed, setting
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.components import components_by_machine, with_components
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.period import stated_period
from wearcast.tasks.dataset.reading import Records
from wearcast.tasks.dataset.repeats import FAILURES, repeat_windows, without_repeats
from wearcast.tasks.dataset.spans import NEW_PART, why_unplaceable
from wearcast.tasks.readers.records import VOCABULARY, Event
from wearcast.tasks.settings.sections import DataSettings

EVERY_MACHINE = frozenset(("", "*", "all", "fleet"))  # as the asset of a recalibration
FEWEST_PARTS = 3  # that failed for good, from which names are taken to be of parts


@dataclass(frozen=True)
class Orders:
    events: Mapping[Key, Sequence[Event]]
    open_orders: Mapping[Key, Sequence[Event]] | None  # None: the orders have no states
    recalibrations: Mapping[Key, Sequence[Event]]
    components: Mapping[Key, Sequence[str]]  # empty where each machine is one part
    repeat_windows: dict[str, float]
    records_new_parts: bool  # a repair gets an order too, so a failure with none is not yet repaired
    names_are_parts: bool  # no name was ever used again after its failure
    warnings: list[str]


def orders_for(
    records: Records,
    layouts: Mapping[Key, object],
    shapes: Sequence[Shape],
    data: DataSettings,
    known_components: Sequence[str],
    known_windows: dict[str, float] | None,
) -> Orders:
    """`layouts` holds every machine that has readings. What is `known` comes from a saved model."""
    machines = {name for _, name in layouts}
    both = [*records.events, *records.open_orders]
    is_stated = bool(data.component or "component" in (data.event_columns or ()))
    both = with_components(both, machines, known_components, is_stated)
    done = both[: len(records.events)]
    pending = both[len(records.events) :]
    recalibrations = [
        replace(event, asset=name)
        for event in done
        if event.event == "recalibrated"
        for name in (sorted(machines) if event.asset.lower() in EVERY_MACHINE - machines else [event.asset])
    ]
    done = [event for event in done if event.event != "recalibrated"]
    warnings = _stray_orders([*done, *recalibrations], machines, shapes)
    has_components = any(event.component for event in both) or bool(known_components)
    if has_components:
        done, unassigned = _without_unassigned_failures(done)
        warnings += unassigned
    if data.repeat_within is not None:
        seconds = stated_period(data.repeat_within, True, "days", "repeat_within")
        windows = dict.fromkeys({event.component or "" for event in done}, seconds)
    else:
        windows = repeat_windows(done) if known_windows is None else known_windows
    done, repeats = without_repeats(done, windows, data.timezone)
    events = _by_machine(done, layouts)
    _refuse_unplaceable(events, shapes, len(layouts))
    components = components_by_machine(_by_machine([*done, *pending], layouts), layouts, known_components)
    first_order = min((event.time for event in done if event.time is not None), default=None)
    for key, own in _by_machine(records.installations, layouts).items():
        events[key] = [
            *events.get(key, ()),
            *_installed(own, components.get(key), events.get(key, ()), first_order),
        ]
    sequences = _sequences(done)
    failed = [own for own in sequences if own[-1] == "failed"]
    is_reused = any("replaced" in own or "renewed" in own or "failed" in own[:-1] for own in sequences)
    return Orders(
        events=events,
        open_orders=_by_machine(pending, layouts) if records.has_states else None,
        recalibrations=_by_machine(recalibrations, layouts),
        components=components,
        repeat_windows=dict(sorted(windows.items())),
        records_new_parts=any(
            "renewed" in own or any(a == "failed" and b in NEW_PART for a, b in pairwise(own))
            for own in sequences
        ),
        names_are_parts=len(failed) >= FEWEST_PARTS and not is_reused and not has_components,
        warnings=[*warnings, *repeats],
    )


def _by_machine(events: Sequence[Event], machines: Mapping[Key, object]) -> dict[Key, list[Event]]:
    """Of namesakes, the fleet's is meant."""
    found: dict[Key, list[Event]] = {}
    for event in events:
        key = ("fleet" if ("fleet", event.asset) in machines else "history", event.asset)
        if key in machines:
            found.setdefault(key, []).append(event)
    return found


def _sequences(events: Sequence[Event]) -> list[list[str]]:
    """What happened to each part, in order."""
    parts: dict[tuple[str, str | None], list[str]] = {}
    for event in sorted(events, key=lambda one: (one.time is None, one.time or 0, one.event != "failed")):
        if not event.problem:
            parts.setdefault((event.asset, event.component), []).append(event.event)
    return list(parts.values())


def _installed(
    own: Sequence[Event], components: Sequence[str] | None, orders: Sequence[Event], first_order: float | None
) -> Sequence[Event]:
    """The register dates the machine. Before the orders begin, parts may have been changed unseen."""
    if not components:
        return own
    worked_on = {event.component for event in orders}
    return [
        replace(event, component=component)
        for event in own
        for component in components
        if event.problem or component not in worked_on or (event.time or 0) >= (first_order or 0)
    ]


def _without_unassigned_failures(events: Sequence[Event]) -> tuple[list[Event], list[str]]:
    unassigned = [event for event in events if event.event in FAILURES and not event.component]
    if not unassigned:
        return list(events), []
    warning = (
        f"{counted(len(unassigned), 'failure')} of {listed(dict.fromkeys(one.asset for one in unassigned))} "
        "cannot be used, since the work order names no component. Add it."
    )
    return [event for event in events if event.component or event.event not in FAILURES], [warning]


def _stray_orders(events: Sequence[Event], machines: set[str], shapes: Sequence[Shape]) -> list[str]:
    stray = list(dict.fromkeys(event.asset for event in events if event.asset not in machines))
    may_be_tags = len(machines) == 1 or any(shape.start is not None for shape in shapes)
    if may_be_tags and len(stray) > 2 and not any(event.asset in machines for event in events):
        raise InputError(
            f"The work orders name {listed(stray, 3)}, but the readings {listed(sorted(machines), 3)}. Use "
            f"the same names. If the latter are tags, give {setting('tags')} or {setting('tag_pattern')}."
        )
    return [f"Life events name assets that have no readings: {listed(stray)}."] if stray else []


def _refuse_unplaceable(
    events: Mapping[Key, Sequence[Event]], shapes: Sequence[Shape], machines: int
) -> None:
    """One such order costs its asset. Where all are so, the two tables keep time in different ways."""
    clocks = {shape.origin: shape.clock for shape in shapes if shape.columns}
    causes = [
        why_unplaceable(event, clocks.get(origin, event.clock))
        for (origin, _), own in events.items()
        for event in own
        if event.time is not None and not (event.event == "installed" and clocks.get(origin) == "age")
    ]
    if causes and all(causes) and (len(causes) >= VOCABULARY or len(events) == machines):
        raise InputError(f"No work order can be placed among the readings: {causes[0]}.")
