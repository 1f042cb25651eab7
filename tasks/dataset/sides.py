"""Which assets are in service, before life events have their say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, natural_key
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.sections import DataSettings

REHEARSAL_SHARE = 0.7


@dataclass(frozen=True)
class Sides:
    in_service: frozenset[Key]
    cut_short: float | None
    reason: str | None = None  # where the user did not say
    is_one_table: bool = False  # every asset is in service until something ends its life
    tells_every_end: bool = False  # the work orders cover history, so a life with none has not failed


def assign_sides(
    columns: Mapping[Key, set[str]], data: DataSettings, events: Sequence[Event], *, needs_fleet: bool
) -> Sides:
    """`columns` holds what each asset has readings of. `needs_fleet`: one is found even if none is named."""
    if data.fleet is not None:
        sides = Sides(frozenset(key for key in columns if key[0] == "fleet"), data.cut_short)
    elif data.in_service is not None:
        sides = Sides(_matching(list(columns), data.in_service), data.cut_short)
    elif any(event.event in ("installed", "replaced", "renewed") or not needs_fleet for event in events):
        sides = Sides(frozenset(columns), data.cut_short)
    else:
        sides = _guessed(columns, data) if needs_fleet else Sides(frozenset(), None)
    past = {
        name
        for origin, name in columns
        if ("fleet", name) not in columns and (origin, name) not in sides.in_service
    }
    told = {event.event for event in events if event.asset in past}
    return replace(
        sides,
        is_one_table=len(sides.in_service) == len(columns),
        tells_every_end={"installed", "failed"} <= told or {"installed", "renewed"} <= told,
    )


def _guessed(columns: Mapping[Key, set[str]], data: DataSettings) -> Sides:
    readable = [key for key, names in columns.items() if names]
    unmeasured = [key for key in readable if "wear" not in columns[key]]
    if 0 < len(unmeasured) < len(readable):
        names = listed(name for _, name in unmeasured)
        reason = f"Taken to be in service, as they have no wear readings: {names}."
        # An asset whose files cannot be read has no wear either, and must not drop out of sight.
        return Sides(frozenset(key for key in columns if "wear" not in columns[key]), data.cut_short, reason)
    if len(readable) < 2:
        return Sides(frozenset(readable), data.cut_short, "There is one asset only, taken to be in service.")
    last = max(readable, key=lambda key: natural_key(key[1]))
    reason = (
        f"No asset is named as in service, so {last[1]!r} is held out and cut short as a rehearsal. "
        "Set data.fleet or data.in_service."
    )
    return Sides(frozenset([last]), data.cut_short or REHEARSAL_SHARE, reason)


def _matching(keys: list[Key], patterns: tuple[str, ...]) -> frozenset[Key]:
    by_name = {key[1]: key for key in keys}
    chosen: set[Key] = set()
    for pattern in patterns:
        found = [by_name[pattern]] if pattern in by_name else [k for k in keys if fnmatchcase(k[1], pattern)]
        if not found:
            raise InputError(
                f"data.in_service: {pattern!r} matches no asset. There are {listed(by_name)}. "
                "Put a name such as 007 in quotes."
            )
        chosen.update(found)
    return frozenset(chosen)
