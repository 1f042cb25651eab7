"""What the functions of the API return, beside plain tables."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wearcast.checking import Check as Check
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.forecast import LEVELS
from wearcast.tasks.core.names import listed, quoted
from wearcast.tasks.dataset.dataset import Dataset, load_dataset
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.one_shot import prediction
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.one_shot.prediction import Fitted
from wearcast.tasks.output import findings, notebook
from wearcast.tasks.settings.layers import given, layered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wearcast.tasks.dataset.load import Data
    from wearcast.tasks.settings.params import Settings

# What the commands print on standard error as the work goes on.
remarks = logging.getLogger("wearcast.remarks")


def announce(dataset: Dataset) -> Dataset:
    for line in (*findings.how_it_was_read(dataset), *(f"warning: {one}" for one in dataset.warnings)):
        remarks.info("%s", line)
    return dataset


class Model:
    """A model fitted on history. `fit` and `load` make one.

    It remembers how history was read, and reads every fleet in the same way.

    Examples
    --------
    >>> model = wearcast.fit(history, wear="crack_mm", threshold=20, method="pf")
    >>> model
    Method pf, failing at a wear of 20...
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def predict(
        self,
        fleet: Data,
        *,
        horizon: float | None = None,
        settings: Mapping[str, Any] | None = None,
        **data: Any,
    ) -> pd.DataFrame:
        """Forecast the remaining life of each asset in service.

        Parameters
        ----------
        fleet, horizon, settings, **data
            As for `wearcast.predict`. Settings that were given to `fit` still hold, except for paths and the
            way a file is written. Those of `model` cannot change.

        Returns
        -------
        DataFrame
            One row for each asset, most urgent first.

        Examples
        --------
        >>> list(model.predict(fleet, horizon=50)["asset"])
        ['right', 'left']
        """
        return self.forecast(fleet, horizon=horizon, settings=settings, **data).table

    def forecast(
        self,
        fleet: Data,
        *,
        horizon: float | None = None,
        settings: Mapping[str, Any] | None = None,
        **data: Any,
    ) -> FleetForecast:
        """Like `predict`, with each asset's whole distribution, its picture and the report.

        Parameters
        ----------
        fleet, horizon, settings, **data
            As for `predict`.

        Returns
        -------
        FleetForecast

        Examples
        --------
        >>> model.forecast(fleet).distribution.shape
        (199, 2)
        """
        fitted = self._fitted
        if (settings or {}).get("model"):
            raise InputError(
                f"The model is fitted, so {listed((settings or {})['model'])} cannot change. Fit it again."
            )
        chosen, records = settings_and_records(
            layered(fitted.settings, settings), data, planning=given(horizon=horizon)
        )
        like = fitted.roles, prediction.conventions_to_read_by(fitted)
        dataset = announce(load_dataset(fleet, None, chosen, records, like=like))
        prediction.check_ages(fitted, dataset)
        prediction.check_readable(fitted.prognosers, dataset)
        return FleetForecast(self, dataset, chosen, is_own_history=False)

    def save(self, path: Path | str) -> None:
        """Write the model to one file, which holds JSON and arrays but no code.

        Parameters
        ----------
        path : path
            Any name will do. A file of that name is replaced.

        Examples
        --------
        >>> model.save("cracks.wearcast")
        """
        from wearcast.tasks.registry.model_archive import write_model

        write_model(self._fitted, Path(path).expanduser())

    def summary(self) -> str:
        """What the model learned from, what it reads, and what to keep in mind.

        Returns
        -------
        str
            Also what printing the model shows.

        Examples
        --------
        >>> "12 failed" in model.summary()
        True
        """
        lines = []
        unit = self._fitted.conventions.units.get("time", "")
        for kind, one in self._fitted.prognosers.items():
            threshold = one.options.threshold
            failure = "" if threshold is None else f", failing at a wear of {threshold:g}"
            reads_wear = not (one.uses_health_index or one.wear_is_offline or one.options.method == "age")
            reads = [
                "age",
                *["wear"] * reads_wear,
                *map(quoted, (*one.columns, *getattr(one, "attributes", ()))),
            ]
            typical = f"{one.typical_life:,.4g} {unit}".rstrip()
            lines.append(f"{quoted(kind)}: method" if kind else "Method")
            lines[-1] += f" {one.options.method}{failure}." + f" A typical life is {typical}." * bool(
                len(one.lifetimes)
            )
            lines += [f"  {line}" for line in (f"It reads {', '.join(reads)}.", *one.notes)]
        lines += [f"{quoted(kind)} has no model: {cause}" for kind, cause in self._fitted.causes.items()]
        return "\n".join([*lines, *(f"warning: {warning}" for warning in self._fitted.warnings)])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from wearcast import display

        fitted = self._fitted
        return notebook.as_html(
            [self.summary()], display.feature_table(fitted), *display.model_pictures(fitted)
        )


class FleetForecast:
    """The forecasts of a fleet, in full. `forecast` and `Model.forecast` make one.

    Attributes
    ----------
    table : DataFrame
        What `predict` returns.
    distribution : DataFrame
        The remaining life of each asset, in a column of its name. The index is the chance that the asset has
        failed by then: 0.005, 0.01, ..., 0.995.
    notes : list of str
        Warnings about the data, and facts of the model.
    model : Model

    Examples
    --------
    >>> result = model.forecast(fleet)
    >>> left = result.distribution["left"]
    >>> bool(left[0.5] == result.table.set_index("asset").loc["left", "rul_p50"])
    True
    """

    def __init__(self, model: Model, dataset: Dataset, settings: Settings, *, is_own_history: bool) -> None:
        fitted = model._fitted
        self.model = model
        self._dataset = dataset
        self._settings = settings
        self._is_own_history = is_own_history
        self.table, self._forecasts = prediction.forecast_dataset(
            fitted.prognosers, fitted.causes, dataset, settings
        )
        facts = [
            f"{kind}: {note}" if kind else note
            for kind, one in fitted.prognosers.items()
            for note in one.notes
        ]
        facts += [f"warning: {quoted(kind)} has no model. {cause}" for kind, cause in fitted.causes.items()]
        if any(one.wear_is_offline for one in fitted.prognosers.values()):
            facts.append("The fleet has little or no measured wear, so its wear is estimated.")
        if unknown := int((self.table["status"] == "unknown").sum()):
            facts.append(
                f"warning: no forecast for {unknown:,} of {len(self.table):,} assets; their notes say why."
            )
        for fact in facts:
            remarks.info("%s", fact)
        self.notes = self.table.attrs["notes"] = [*dataset.warnings, *facts]

    @property
    def distribution(self) -> pd.DataFrame:
        quantiles = {forecast.asset: forecast.rul for forecast in self._forecasts}
        return pd.DataFrame(quantiles, pd.Index(LEVELS, name="chance"), self.table["asset"])

    def plot(self, asset: str | None = None) -> Figure:
        """Draw an asset's wear, its forecast, and its chance of failure over time.

        Parameters
        ----------
        asset : str, optional
            By default the most urgent.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it.

        Examples
        --------
        >>> model.forecast(fleet).plot("left").savefig("left.png")
        """
        from wearcast.tasks.report.pictures import forecast_picture

        forecasts = {forecast.asset: forecast for forecast in self._forecasts}
        name = next(iter(self.table["asset"]), "") if asset is None else str(asset)
        if name not in forecasts:
            raise unknown_name("asset", name, list(forecasts)[:1000])
        if pd.isna(forecasts[name].rul).all():
            raise InputError(f"There is no forecast for {quoted(name)}: {forecasts[name].notes[0]}.")
        life = next(life for life in self._dataset.fleet if life.name == name)
        prognoser = self.model._fitted.prognosers[life.attributes.get(self._dataset.plan.by or "", ALL)]
        units = self._dataset.units
        return forecast_picture(
            forecasts[name], life, prognoser, units.get("time", ""), units.get("wear", "")
        )

    def report(self, path: Path | str, title: str = "Fleet") -> None:
        """Write the report, as one HTML file. It includes a backtest if history was given with the fleet.

        Parameters
        ----------
        path : path
        title : str

        Examples
        --------
        >>> model.forecast(fleet).report("fleet.html")
        """
        from wearcast.tasks.report.one_shot import write_one_shot_report

        write_one_shot_report(
            Path(path).expanduser(),
            self.table,
            self._forecasts,
            self.model._fitted.prognosers,
            self._dataset,
            self._settings,
            title,
            remarks.info,
            self._is_own_history,
        )

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        from wearcast import display

        known = self.table["asset"][self.table["rul_p50"] > 0]
        picture = self.plot(known.iloc[0]) if len(known) else None
        return notebook.as_html(display.main_columns(self.table), picture, self.notes)
