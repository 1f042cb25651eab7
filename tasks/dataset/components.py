"""Which components each machine has. Each has lives of its own, and shares the machine's readings."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from wearcast.tasks.core.names import column_key
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.readers.records import Event

COMPONENT = "component"  # the attribute that holds an asset's kind, where there are components


def asset_name(machine: str, component: str | None) -> str:
    return f"{machine}/{component}" if component else machine


def with_components(
    events: Sequence[Event], machines: Collection[str], known: Sequence[str], is_stated: bool
) -> list[Event]:
    """With each component in one spelling, or with none unless some machine has several.

    `known` are those of a saved model. `is_stated`: the user named the column.
    """
    events = [_split(event, machines) for event in events]
    spelling = {column_key(name): name for name in known}
    by_machine = defaultdict(set)
    for event in events:
        if event.component:
            spelling.setdefault(column_key(event.component), event.component)
            by_machine[event.asset].add(column_key(event.component))
    has_components = is_stated or bool(known) or any(len(own) > 1 for own in by_machine.values())
    return [
        replace(event, component=spelling[column_key(event.component)] if has_components else None)
        if event.component
        else event
        for event in events
    ]


def _split(event: Event, machines: Collection[str]) -> Event:
    """An order may name the asset as the forecast does: `M01/spindle`."""
    machine, _, component = event.asset.rpartition("/")
    if event.component or event.asset in machines or machine not in machines:
        return event
    return replace(event, asset=machine, component=component)


def components_by_machine(
    events: Mapping[Key, Sequence[Event]], layouts: Mapping[Key, object], known: Sequence[str]
) -> dict[Key, list[str]]:
    """Machines with equal `layouts`, which are their sensors and kind, are taken to be built alike.

    A part that never needed work has no order. Leaving it out would hide it, and make lives look too short.
    Only where installations are on record do a machine's orders name all that it has.
    """
    named = {key: {event.component for event in events.get(key, ()) if event.component} for key in layouts}
    if not any(named.values()):
        return {key: sorted(known) for key in layouts} if known else {}
    alike: dict[object, set[str]] = defaultdict(set)
    for key, layout in layouts.items():
        alike[layout] |= named[key]
    components = {}
    for key, layout in layouts.items():
        is_complete = any(one.component and one.event == "installed" for one in events.get(key, ()))
        is_complete &= all(
            any(one.event == "installed" for one in events[key] if one.component == name)
            for name in named[key]
        )
        components[key] = sorted(named[key] if is_complete else alike[layout] or known)
    return components


def events_of(component: str | None, events: Sequence[Event]) -> list[Event]:
    """Its own, and those of the whole machine."""
    return [event for event in events if event.component in (None, component)]
