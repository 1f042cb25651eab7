"""The fleet table, from the merged readings and a model. Evaluating and recomputing share it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.batches import Mapper, Progress
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.evaluation.batch import FACTS, Tracked, Work, result_rows
from wearcast.tasks.evaluation.cutoffs import cutoff_ages
from wearcast.tasks.evaluation.model import Models, check_fit
from wearcast.tasks.evaluation.silence import silence_notes
from wearcast.tasks.evaluation.tracking import results_path, track_fleet
from wearcast.tasks.output.conditions import ranked, with_standings
from wearcast.tasks.output.fleet_shift import with_fleet_shift
from wearcast.tasks.output.fleet_table import without_model
from wearcast.tasks.output.kind_units import with_kind_units
from wearcast.tasks.output.peers import standings, unpacked_levels
from wearcast.tasks.store.assets import Asset, assets_path, read_assets
from wearcast.tasks.store.forecasts import CURVES
from wearcast.tasks.store.kinds import for_each_kind
from wearcast.tasks.store.lives import content_of, read_fleet, readings_path
from wearcast.tasks.store.parquet import read_header, reading
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Fleet:
    table: pd.DataFrame  # as in fleet.csv
    facts: pd.DataFrame  # FACTS, row by row with the table
    assets: list[Asset]
    silent: Mapping[str, str]  # the note of each asset that has gone silent
    work: Work
    results: Sequence[Path | pa.Table]

    def curves(self) -> Iterator[pa.Table]:
        """Those of some assets at a time, since all of them may not fit in memory."""
        for results in self.results:
            if isinstance(results, Path):
                with reading(results) as file:
                    for group in range(file.num_row_groups):
                        yield file.read_row_group(group, ["asset", *CURVES])
            else:
                yield results.select(["asset", *CURVES])


def forecast_fleet(
    workspace: Workspace,
    models: Models,
    as_of: float | str | None,
    mapper: Mapper,
    progress: Progress,
    silent: Mapping[str, str] | None = None,
) -> Fleet:
    """Silence is judged by the clock, so a past evaluation is given its own `silent`."""
    assets = read_assets(workspace, "fleet")
    settings = workspace.settings
    if read_header(assets_path(workspace)).get("fleet") != content_of(workspace, "fleet"):
        raise InputError("The last merge of the readings did not finish. Run `wearcast extract`.")
    cutoffs = cutoff_ages([asset for asset in assets if asset.readings], as_of, settings.data.timezone)

    prognosers: dict[str, Prognoser] = {}  # in the fleet's unit of time

    def read_lives(names: Sequence[str]) -> list[Life]:
        lives = read_fleet(readings_path(workspace, "fleet"), names)
        return [life.until(cutoffs[life.name]) for life in lives]

    def track(own: Workspace) -> Work:
        model = models.by_kind[own.kind]
        alike = [one for one in assets if (one.kind or ALL) == own.kind]
        model = check_fit(own, model) if any(asset.readings for asset in alike) else model
        prognosers.update({own.kind: model.prognoser} if model.prognoser else {})
        return track_fleet(own, alike, cutoffs, model, mapper, progress)

    done, causes = for_each_kind(workspace, track, models.by_kind)
    results: list[Path | pa.Table] = [results_path(workspace.of(kind)) for kind in done]
    if others := [asset for asset in assets if (asset.kind or ALL) not in done]:
        causes = {**models.causes, **causes}
        unknown = [Tracked(without_model(asset, settings.model.method, causes)) for asset in others]
        results.append(result_rows(workspace, None, others, unknown, cutoffs, {}))
    rows = pa.concat_tables(map(_without_curves, results), promote_options="permissive").to_pandas()
    rows = rows.fillna(dict.fromkeys(rows.select_dtypes("str"), ""))
    if silent is None:
        silent = silence_notes(workspace, assets, rows, is_live=as_of is None)
    levels = dict(zip(rows["asset"], map(unpacked_levels, rows["levels"]), strict=True))
    rows = ranked(with_standings(rows, standings(assets, levels, silent)))
    table = rows.drop(columns=list(FACTS))
    facts = rows[list(FACTS)]
    table["silent"] = is_silent = table["asset"].isin(list(silent))
    marked = rows.loc[is_silent, ["asset", "note", "remarks"]].itertuples(index=False)
    table.loc[is_silent, "note"] = [_noted(note, remarks, silent[name]) for name, note, remarks in marked]
    table = with_kind_units(table, settings, units_of(workspace).time)
    table = with_fleet_shift(table, assets, read_lives, prognosers, settings.data.timezone)
    if workspace.simulated:
        table["simulated"] = True
    return Fleet(table, facts, assets, silent, sum(done.values(), Work()), results)


def _without_curves(results: Path | pa.Table) -> pa.Table:
    if not isinstance(results, Path):
        return results.drop_columns(list(CURVES))
    with reading(results) as file:
        return file.read([name for name in file.schema_arrow.names if name not in CURVES])


def _noted(note: str, remarks: int, silence: str) -> str:
    """Silence comes after the chance of failure, and before the last `remarks` letters."""
    start = len(note) - remarks
    return "; ".join(filter(None, (note[:start].removesuffix("; "), silence, note[start:])))
