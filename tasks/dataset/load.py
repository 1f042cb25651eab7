"""From a path or a DataFrame to the canonical table, in one call."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, quoted, setting
from wearcast.tasks.dataset.assemble import Readings, assemble
from wearcast.tasks.dataset.threshold import threshold_warnings
from wearcast.tasks.readers.layouts import Source, layout_of, list_sources, read_rows
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import checked
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.settings.reading import ReadOptions

Data: TypeAlias = Path | str | pd.DataFrame
Featurize = Callable[[Sequence[Source], ReadOptions], list[Rows]]
LITTLE_WEAR = 0.5  # share of rows


@dataclass(frozen=True)
class Inputs:
    fleet: Readings
    history: Readings | None
    wear_is_offline: bool


def load(
    data: Data,
    options: ReadOptions | None = None,
    *,
    featurize: Featurize | None = None,
    like: Readings | None = None,
) -> Readings:
    """Recordings become features. With `like`, columns are chosen and spelt as they were there."""
    options, hint = options or ReadOptions(), like.roles if like else None
    if isinstance(data, pd.DataFrame):
        name = "the DataFrame"
        parts = [rows_of(checked(frame_cells(data, name), options), options, "asset", hint=hint)]
    else:
        name = str(data)
        parts = _read_files(Path(data), options, hint, featurize)
    readings = assemble(parts, options, like.sensors if like else ())
    if unit := layout_of(options).time_unit:
        readings.units.setdefault("time", unit)
    if readings.table.empty and not readings.problems:
        among = f" of {listed(options.assets)}. Check {setting('assets')}" if options.assets else ""
        raise InputError(" ".join([f"There are no readings in {name}{among}.", *readings.warnings[:2]]))
    if options.assets and (
        absent := set(options.assets) - {*readings.table["asset"].unique(), *readings.problems}
    ):
        readings.warnings.append(f"{name} has no readings of {listed(sorted(absent))}.")
    return readings


def _read_files(
    path: Path, options: ReadOptions, hint: Roles | None, featurize: Featurize | None
) -> list[Rows]:
    sources = list_sources(path, options)
    if not sources and not options.assets:
        raise InputError(
            f"{path} has no data in the format {quoted(options.format)}: "
            f"expected {layout_of(options).expects}. Check the path and {setting('format')}."
        )
    recordings = [source for source in sources if source.kind == "snapshots"]
    if recordings and featurize is None:
        from wearcast.tasks.dataset.snapshot_features import snapshot_features

        featurize = snapshot_features
    parts = featurize(recordings, options) if recordings and featurize else []
    return parts + [read_rows(source, options, hint) for source in sources if source.kind == "rows"]


def load_lives(
    data: Data,
    options: ReadOptions | None = None,
    *,
    threshold: float | None = None,
    featurize: Featurize | None = None,
    ended: bool = True,
) -> Readings:
    """Readings that a model learns from, so wear must be there if it is named or has a threshold."""
    options = options or ReadOptions()
    readings = load(data, options, featurize=featurize)
    if "wear" not in readings.table and (threshold is not None or options.wear):
        _find_wear(readings, options, "the DataFrame" if isinstance(data, pd.DataFrame) else str(data))
    if threshold is not None:
        wears = (wear.to_numpy() for _, wear in readings.table.groupby("asset")["wear"])
        readings.warnings += threshold_warnings(wears, threshold, ended=ended)
    return readings


def _find_wear(readings: Readings, options: ReadOptions, name: str) -> None:
    if options.wear is None and len(readings.sensors) == 1:
        (only,) = readings.sensors
        readings.table = readings.table.rename(columns={only: "wear"})
        readings.roles, readings.choices["wear"] = replace(readings.roles, wear=(only,)), quoted(only)
        readings.units["wear"] = readings.units.pop(only, "")
        return
    lack = (
        f"{name} has no column {listed(options.wear)}"
        if options.wear
        else f"A threshold needs wear in {name}"
    )
    # A column called `wear` that was not chosen has been renamed; the user knows it by its heading.
    headings = [re.sub(r"(?i)^(wear)_column$", r"\1", sensor) for sensor in readings.sensors]
    columns = f"one of {listed(headings, 12)}" if headings else "a column of numbers"
    raise InputError(f"{lack}. Set {setting('wear')} to {columns}.")


def leave_out_problems(history: Readings) -> Readings:
    """A life that cannot be trusted teaches nothing, so it becomes a warning."""
    causes = [f"{quoted(name)} is left out of history: {cause}." for name, cause in history.problems.items()]
    if history.table.empty:
        raise InputError(f"No life of the history can be used. {causes[0]}")
    history.warnings += causes
    return history


def load_pair(
    fleet: Data,
    history: Data | None,
    options: ReadOptions | None = None,
    *,
    threshold: float | None = None,
    featurize: Featurize | None = None,
) -> Inputs:
    """Fleet and history with the same columns, spellings and units. `options.assets` picks from the fleet."""
    options = options or ReadOptions()
    if history is None:
        alone = load_lives(fleet, options, threshold=threshold, featurize=featurize, ended=False)
        return Inputs(alone, None, False)
    past = load_lives(history, replace(options, assets=()), threshold=threshold, featurize=featurize)
    past = leave_out_problems(past)
    present = load(fleet, options, featurize=featurize, like=past)
    if present.table.empty:
        return Inputs(present, past, False)
    _check_units(present, past, options)
    _match_columns(present, past)
    return Inputs(present, past, wear_is_offline(_wear_share(present), _wear_share(past), bool(past.sensors)))


def wear_is_offline(in_fleet: float, in_history: float, has_sensors: bool) -> bool:
    """Whether the fleet's wear must come from its sensors, given the shares of rows that have wear."""
    return in_history > 0 and (in_fleet == 0 or (has_sensors and in_fleet < LITTLE_WEAR))


def _check_units(fleet: Readings, history: Readings, options: ReadOptions) -> None:
    if (fleet.time_unit is None) != (history.time_unit is None) and options.time_unit is None:
        dated, aged = ("fleet", "history") if fleet.time_unit else ("history", "fleet")
        raise InputError(
            f"Time is a date in the {dated} but a number in the {aged}. Give the number's unit with "
            f"{setting('time_unit')}, or check {setting('time')}."
        )
    for name, unit in fleet.units.items():
        if name in history.table and (other := history.units.get(name)) and other != unit:
            raise InputError(
                f"{quoted(name)} is in {unit} in the fleet but in {other} in the history. Convert one."
            )


def _match_columns(fleet: Readings, history: Readings) -> None:
    """A model that relied on a sensor which the fleet lacks would be blind."""
    measured = {name for name in fleet.sensors if fleet.table[name].notna().any()}
    unmatched = [name for name in history.sensors if name not in measured]
    extra = [name for name in fleet.sensors if name not in history.table]
    if extra and not _wear_share(fleet) and len(unmatched) == len(history.sensors):
        expected = listed([*history.roles.wear, *history.sensors]) or "no readings"
        raise InputError(
            f"The fleet has {listed(extra)} but the history has {expected}. Give them the same names."
        )
    if unmatched:
        fleet.warnings.append(f"Not in the fleet, so not used: {listed(unmatched)}.")
    if "wear" in fleet.table and "wear" not in history.table:
        extra.insert(0, "wear")
    if extra:
        fleet.warnings.append(f"Not in the history, so not used: {listed(extra)}.")
    history.table = history.table.drop(columns=unmatched)
    fleet.table = fleet.table.drop(columns=[*extra, *unmatched], errors="ignore")


def _wear_share(readings: Readings) -> float:
    return float(readings.table["wear"].notna().mean()) if "wear" in readings.table else 0.0
