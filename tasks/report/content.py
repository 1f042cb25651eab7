"""What goes on the page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import Planning
from wearcast.models.decisions.costs import Costs

if TYPE_CHECKING:
    from wearcast.models.evaluation.backtest import Replay
    from wearcast.models.prognosis.prognoser import Prognoser
    from wearcast.tasks.entries.alarms import Handling
    from wearcast.tasks.planning.result import MaintenancePlan
    from wearcast.tasks.track_record.result import TrackRecord


@dataclass(frozen=True)
class KindModel:
    prognoser: Prognoser | None  # None: the kind is only watched
    backtest: Mapping[str, Replay]
    training_fingerprint: str
    kept_curves: Path | None = None  # of its lifetimes, whose fit must load compiled code
    challenger: int | None = None  # the version that waits to be promoted


@dataclass(frozen=True)
class Report:
    """Only the table and the forecasts are required. The page leaves out what it is not given."""

    table: pd.DataFrame  # the forecast table, most urgent first, with any decision, date and fault columns
    forecasts: Sequence[Forecast]
    _: KW_ONLY
    readings: Sequence[Life] = ()
    # In place of forecasts and readings, where those are too many to hold: what packs their curves.
    draw: Callable[[Sequence[Any]], list[Any]] | None = None
    sensors: Sequence[str] = ()  # that `draw` has
    signals: Mapping[str, Any] = field(default_factory=dict)  # by asset: the charts of its recordings
    prognoser: Prognoser | None = None
    backtest: Mapping[str, Replay] = field(default_factory=dict)
    earlier: pd.DataFrame | None = None  # forecast rows of earlier runs, oldest first, with a `run` column
    ended: Mapping[str, str] = field(default_factory=dict)  # lives that left since, each with how
    planning: Planning = field(default_factory=Planning)
    costs: Costs = field(default_factory=Costs)
    kind_costs: Mapping[str, Costs] = field(default_factory=dict)  # in place of `costs`
    plan: MaintenancePlan | None = None
    track_record: TrackRecord | None = None
    shelvings: Mapping[str, Handling] = field(default_factory=dict)  # by asset
    acknowledgements: Mapping[str, Handling] = field(default_factory=dict)
    title: str = "Fleet"
    time_unit: str = ""
    time_basis: str | None = None
    wear_unit: str = ""
    simulated: bool = False
    fingerprint: str = ""
    training_fingerprint: str = ""
    kept_curves: Path | None = None
    challenger: int | None = None
    made: datetime | None = None  # in UTC
    overdue: datetime | None = None  # when a newer page should have replaced it
    last_aged: datetime | None = None  # when a run last saw an asset age, for readings that have no dates
    revision: str = ""  # tells a server whether the page is still current
    links: Mapping[str, str] = field(default_factory=dict)  # to the files beside the page, by label
    warnings: Sequence[str] = ()
    kinds: Mapping[str, KindModel] = field(default_factory=dict)  # in place of the one model's fields

    def parts(self) -> dict[str, Report]:
        """What concerns each model, by kind."""
        if not self.kinds or "kind" not in self.table:
            return {"": replace(self, **vars(self.kinds[""])) if "" in self.kinds else self}
        return {
            kind: replace(
                self,
                table=self.table[self.table["kind"] == kind],
                kinds={},
                costs=self.kind_costs.get(kind, self.costs),
                **vars(model),
            )
            for kind, model in self.kinds.items()
        }
