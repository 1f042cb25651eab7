"""What goes on the page."""

from __future__ import annotations

import shutil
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
from wearcast.tasks.core.files import write_text

if TYPE_CHECKING:
    from wearcast.models.evaluation.backtest import Replay
    from wearcast.models.prognosis.prognoser import Prognoser


@dataclass(frozen=True)
class KindModel:
    prognoser: Prognoser | None  # None: the kind is only watched
    backtest: Mapping[str, Replay]
    training_fingerprint: str
    kept_picture: Path | None = None  # of its lifetimes, which takes a second to draw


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
    prognoser: Prognoser | None = None
    backtest: Mapping[str, Replay] = field(default_factory=dict)
    earlier: pd.DataFrame | None = None  # forecast rows of earlier runs, oldest first, with a `run` column
    ended: Mapping[str, str] = field(default_factory=dict)  # lives that left since, each with how
    planning: Planning = field(default_factory=Planning)
    costs: Costs = field(default_factory=Costs)
    title: str = "Fleet"
    time_unit: str = ""
    wear_unit: str = ""
    simulated: bool = False
    fingerprint: str = ""
    training_fingerprint: str = ""
    kept_picture: Path | None = None
    made: datetime | None = None  # in UTC
    overdue: datetime | None = None  # when a newer page should have replaced it
    table_link: str = ""
    warnings: Sequence[str] = ()
    kinds: Mapping[str, KindModel] = field(default_factory=dict)  # in place of the one model's fields

    def lifetimes_picture(self) -> str:
        """As an address that holds the image itself."""
        if self.kept_picture and self.kept_picture.exists():
            return self.kept_picture.read_text()
        from wearcast.tasks.report.life_plots import as_address, lifetimes_picture

        assert self.prognoser and self.prognoser.records
        # With a clock of their own, lives are forecast each at its own rate, which no one curve shows.
        life = None if self.prognoser.preparation.clock else self.prognoser.life
        address = as_address(lifetimes_picture({"": (self.prognoser.records, life)}, self.time_unit))
        if self.kept_picture:
            shutil.rmtree(self.kept_picture.parent, ignore_errors=True)  # that of the model before
            write_text(self.kept_picture, address)
        return address

    def parts(self) -> dict[str, Report]:
        """What concerns each model, by kind."""
        if not self.kinds or "kind" not in self.table:
            return {"": replace(self, **vars(self.kinds[""])) if "" in self.kinds else self}
        return {
            kind: replace(self, table=self.table[self.table["kind"] == kind], kinds={}, **vars(model))
            for kind, model in self.kinds.items()
        }
