"""One unit for each column, and one kind of clock, across history and the fleet."""

from collections import defaultdict
from collections.abc import Sequence

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, quoted, setting
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.conventions import Conventions
from wearcast.tasks.readers.units import finest
from wearcast.tasks.readers.vocabulary import is_wear_name
from wearcast.tasks.settings.sections import DataSettings


def check_clocks(
    shapes: Sequence[Shape], data: DataSettings, counter: str | None, like: Conventions | None
) -> None:
    dated = {shape.origin: shape.clock != "age" and counter is None for shape in shapes if shape.columns}
    if like:
        dated["history"] = like.counts_dates
    if len(set(dated.values())) > 1 and data.time_unit is None:
        first, second = ("fleet", "history") if dated["fleet"] else ("history", "fleet")
        raise InputError(
            f"Time is a date in the {first} but a number in the {second}. Give the number's unit with "
            f"{setting('time_unit')}, or check {setting('time')}."
        )


def common_units(shapes: Sequence[Shape], like: Conventions | None) -> tuple[dict[str, str], list[str]]:
    """Each column's unit, and warnings of conversions.

    Time and wear are not converted, since work orders and thresholds state no unit.
    """
    stated: dict[str, dict[str, str]] = defaultdict(dict)  # by column, where each unit is first found
    known = {
        name: unit
        for name, unit in (like.units if like else {}).items()
        if not (like and like.levels and name == "wear")
    }
    for name, unit in known.items():
        stated[name][unit] = "the model's history"
    for shape in shapes:
        for name, unit in zip(shape.columns, shape.units, strict=False):
            if unit:
                stated[column_key(name)].setdefault(unit, f"the {shape.origin} ({shape.asset!r})")
    units = {}
    warnings = []
    for name, places in stated.items():
        (first, where), *others = places.items()
        target = finest(places)
        if others and (target is None or name in ("time", "wear") or is_wear_name(name)):
            raise InputError(
                f"{quoted(name)} is in {others[0][0]} in {others[0][1]} but in {first} in {where}. "
                "Convert it to one unit."
            )
        units[name] = known.get(name) or target or first
        warnings += [
            f"Readings of {quoted(name)} in {unit} are converted to {units[name]}."
            for unit in places
            if unit != units[name]
        ]
    return units, warnings


def require_unit(units: dict[str, str], name: str, unit: str, where: str) -> None:
    if unit and units.setdefault(name, unit) != unit:
        raise InputError(
            f"The {name} is in {unit} in {where} but in {units[name]} elsewhere. Convert it to one unit."
        )
