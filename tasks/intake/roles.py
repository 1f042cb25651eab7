"""Which assets are in service, before life events have their say."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, natural_key
from wearcast.tasks.settings.sections import DataSettings

REHEARSAL_SHARE = 0.7

Key = tuple[str, str]  # origin and name: history and fleet may both number their assets from 1


@dataclass(frozen=True)
class Roles:
    in_service: frozenset[Key]
    cut_short: float | None
    reason: str | None = None  # where the user did not say


def assign_roles(columns: Mapping[Key, set[str]], data: DataSettings) -> Roles:
    """`columns` holds what each asset has readings of."""
    if data.fleet is not None:
        return Roles(frozenset(key for key in columns if key[0] == "fleet"), data.cut_short)
    if data.in_service is not None:
        return Roles(_matching(list(columns), data.in_service), data.cut_short)
    readable = [key for key, names in columns.items() if names]
    unmeasured = [key for key in readable if "wear" not in columns[key]]
    if 0 < len(unmeasured) < len(readable):
        names = listed(name for _, name in unmeasured)
        reason = f"Taken to be in service, as they have no wear readings: {names}."
        # An asset whose files cannot be read has no wear either, and must not drop out of sight.
        return Roles(frozenset(key for key in columns if "wear" not in columns[key]), data.cut_short, reason)
    if len(readable) < 2:
        return Roles(frozenset(readable), data.cut_short, "There is one asset only, taken to be in service.")
    last = max(readable, key=lambda key: natural_key(key[1]))
    reason = (
        f"No asset is named as in service, so {last[1]!r} is held out and cut short as a rehearsal. "
        "Set data.fleet or data.in_service."
    )
    return Roles(frozenset([last]), data.cut_short or REHEARSAL_SHARE, reason)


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
