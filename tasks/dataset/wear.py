"""Which columns stand for wear, and which thresholds go with them."""

from collections.abc import Mapping, Sequence

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.shares import Levels
from wearcast.tasks.readers.records import Attribute
from wearcast.tasks.readers.vocabulary import is_wear_name
from wearcast.tasks.settings.sections import DataSettings


def standing_for_wear(
    shapes: Sequence[Shape], held: Mapping[Key, set[str]], data: DataSettings, needs_wear: bool
) -> list[str]:
    """data.wear may name a tag or an extracted feature. With a threshold, the only sensor is the wear."""
    sensors = sorted(set().union(*held.values()) - {"time", "wear"})
    found = [column for name in data.wear or () if (column := find_column(name, sensors))]
    if data.wear is None:
        series = {column_key(shape.columns[1]) for shape in shapes if shape.start is not None}
        found = [name for name in sensors if column_key(name) in series and is_wear_name(name)]
    learned = set().union(*(names for key, names in held.items() if key[0] == "history"))
    learned = learned or set().union(*held.values())
    if found or "wear" in learned or not learned or not needs_wear:
        return found
    candidates = [name for name in sensors if name in learned]
    if data.wear is None and len(candidates) == 1:
        return candidates
    lack = f"The readings have no column {listed(data.wear)}" if data.wear else "A threshold needs wear"
    raise InputError(f"{lack}. Set {setting('wear')} to {_one_of(candidates)}.")


def column_levels(columns: Sequence[str], data: DataSettings, has_other: bool) -> dict[str, Levels]:
    """By the columns' own spelling. `has_other`: the settings or the register give a threshold too."""
    if has_other:
        raise InputError(
            f"{setting('thresholds')} gives each wear column a threshold, so no other may be set. "
            "Drop model.threshold (--threshold), and any in the register."
        )
    levels = {}
    for name, threshold in data.wear_thresholds.items():
        if not (column := find_column(name, columns) or find_column(f"{name}_column", columns)):
            kinds = "" if data.by else f" If it is a kind of asset, set {setting('by')}."
            raise InputError(f"{setting('thresholds')}: {quoted(name)} is not {_one_of(columns)}.{kinds}")
        levels[column] = Levels(threshold)
    return levels


def kind_thresholds(
    attributes: Mapping[str, Sequence[Attribute]], by_asset: Mapping[str, float], by: str | None
) -> dict[str, float]:
    """From those that the register gives to single assets."""
    thresholds: dict[str, float] = {}
    for asset, threshold in by_asset.items():
        kind = next((one.word for one in attributes.get(asset, ()) if one.name == by), None)
        if kind is None or thresholds.setdefault(kind, threshold) != threshold:
            raise InputError(
                f"The register gives {quoted(asset)} a threshold of its own, but a threshold belongs to a "
                f"kind. Name the register's column of kinds with {setting('by')}, and give each kind one."
            )
    return thresholds


def _one_of(columns: Sequence[str]) -> str:
    # A column called `wear` that was not chosen has been renamed; the user knows it by its heading.
    headings = [name.removesuffix("_column") for name in columns]
    return f"one of {listed(headings, 12)}" if headings else "a column of numbers"
