"""Options that were given and found nothing to act on."""

from collections.abc import Collection

from wearcast.tasks.core.names import column_key, listed, setting
from wearcast.tasks.settings.sections import DataSettings

RECORDINGS_FOUND = "recordings"
DATES_FOUND = "timezone"
_NO_ORDERS = "there are no work orders"
_NO_DATES = "no time is a date"
_NOT_LONG = "no table has a column of sensor names beside one of values"
# For each option, what the accounts must show, and the reason if they do not.
_NEEDS = {
    "outcome": ("outcome", "no table has such a column"),
    "quality": ("quality", "no table has such a column"),
    "good": ("good", "no column tells a quality"),
    "sensor": ("sensor", _NOT_LONG),
    "value": ("value", _NOT_LONG),
    "tags": ("tags", "no table has tags"),
    "tag_pattern": ("tag_pattern", "no table has tags that are spelt so"),
    "component": ("component", "the work orders have no such column"),
    "sheet": ("sheet", "no file is a workbook"),
    "timezone": (DATES_FOUND, _NO_DATES),
    "day_first": (DATES_FOUND, _NO_DATES),
    "rate": (RECORDINGS_FOUND, "there are no recordings"),
    "channels": (RECORDINGS_FOUND, "there are no recordings"),
    "interval": (RECORDINGS_FOUND, "there are no recordings"),
}


def idle_options(data: DataSettings, found: Collection[str]) -> list[str]:
    """`found` holds the options that any file's account names."""
    causes = {
        name: reason
        for name, (needed, reason) in _NEEDS.items()
        if getattr(data, name) not in (None, ()) and needed not in found
    }
    if data.format != "table":  # a layout may hold recordings, or the features of them
        causes = {name: reason for name, reason in causes.items() if _NEEDS[name][0] != RECORDINGS_FOUND}
    if data.tags or data.tag_pattern:  # it then names what is measured
        causes.pop("value", None)
    if not data.events:
        causes |= {
            name: _NO_ORDERS for name in ("event_columns", "repeat_within") if getattr(data, name) is not None
        }
    if data.time_unit and not {DATES_FOUND, "time_unit"} & set(found):
        causes["time_unit"] = "the ages are numbers, which are used as they stand"
    if data.age == "calendar" and DATES_FOUND not in found:
        causes["age"] = _NO_DATES
    if data.wear_combine != "worst" and "wear_combine" not in found and len(data.wear or ()) < 2:
        causes["wear_combine"] = "there are not several wear columns"
    warnings = [f"{setting(name)} has no effect: {reason}." for name, reason in causes.items()]
    for name, thing in (("ignore", "column"), ("words", "word")):
        absent = [one for one in getattr(data, name) or () if f"{name}:{column_key(one)}" not in found]
        if absent:
            warnings.append(
                f"In {setting(name)}, {listed(absent)} has no effect: no table has such a {thing}."
            )
    return warnings
