"""One tidy table, or a folder of recordings, as the canonical table: for features, where no life matters."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.features.na4 import with_na4
from wearcast.tasks.core.names import listed, quoted, setting
from wearcast.tasks.dataset.assemble import Readings, assemble
from wearcast.tasks.readers.layouts import Source, layout_of, list_sources, read_rows
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import checked
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.settings.reading import ReadOptions

Data: TypeAlias = Path | str | pd.DataFrame
Featurize = Callable[[Sequence[Source], ReadOptions], list[Rows]]


def load(
    data: Data,
    options: ReadOptions | None = None,
    *,
    featurize: Featurize | None = None,
) -> Readings:
    """Recordings become features."""
    options = options or ReadOptions()
    if isinstance(data, pd.DataFrame):
        name = "the DataFrame"
        parts = [rows_of(checked(frame_cells(data, name), options), options, "asset")]
    else:
        name = str(data)
        parts = _read_files(Path(data), options, featurize)
    readings = assemble(parts, options)
    if any(name.endswith("_na4") for name in readings.sensors):
        table = readings.table.drop(columns="asset")
        for rows in readings.table.groupby("asset").indices.values():
            own = with_na4({name: table[name].to_numpy()[rows] for name in table})
            table.iloc[rows] = pd.DataFrame(own).to_numpy()
        readings.table[table.columns] = table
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


def _read_files(path: Path, options: ReadOptions, featurize: Featurize | None) -> list[Rows]:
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
    return parts + [read_rows(source, options) for source in sources if source.kind == "rows"]
