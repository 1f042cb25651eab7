"""`lifetimes`: for the engineer who has only dates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wearcast.results import announce
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset.dataset import Dataset, Kind, load_dataset
from wearcast.tasks.dataset.summary import each_kind
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.one_shot.life_data import LifeData, life_data
from wearcast.tasks.output import notebook
from wearcast.tasks.output.fleet_table import by_kind
from wearcast.tasks.output.terminal import harmless
from wearcast.tasks.report.life_words import sentences
from wearcast.tasks.settings.layers import given

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wearcast.tasks.dataset.load import Data
    from wearcast.tasks.settings.params import Settings


def lifetimes(
    history: Data,
    fleet: Data | None = None,
    *,
    threshold: float | None = None,
    horizon: float | None = None,
    settings: Mapping[str, Any] | None = None,
    **data: Any,
) -> Lifetimes:
    """Analyse how long past lives lasted, with no use of sensors.

    Parameters
    ----------
    history : DataFrame or path
        A life table with a row for each unit and its outcome, or anything that `fit` takes.
    fleet : DataFrame or path, optional
        The assets in service. By default, those that `events` leave running.
    threshold, horizon, settings, **data
        As for `predict`. With costs in the settings, the best fixed interval is found.

    Returns
    -------
    Lifetimes

    Examples
    --------
    >>> units = pd.DataFrame({"unit": list("ABCDE"), "hours": [410, 520, 600, 640, 700]})
    >>> units["failed"] = [1, 1, 0, 1, 0]
    >>> wearcast.lifetimes(units).table[["distribution", "b10"]].round()
      distribution    b10
    0      weibull  420.0
    1    lognormal  430.0
    """
    chosen, records = settings_and_records(
        settings, data, model=given(threshold=threshold), planning=given(horizon=horizon)
    )
    if fleet is None and records["events"] is not None:  # one table, which the work orders split
        return Lifetimes(announce(load_dataset(history, None, chosen, records)), chosen)
    return Lifetimes(announce(load_dataset(fleet, history, chosen, records)), chosen)


class Lifetimes:
    """What the lengths of past lives say. `lifetimes` makes one, and printing it tells the main things.

    Attributes
    ----------
    table : DataFrame
        A row for each `distribution` and failure `mode`, and with `by` for each `kind`. `shape`, `scale`,
        `b10`, `median` and `mean` are maximum-likelihood figures, each with 90% bounds in `_p05` and `_p95`.
    outlook : DataFrame
        A row for each kind: `in_service`, `horizon`, `expected_failures`, and with costs `best_interval`,
        which is inf where running to failure is cheapest, and its `cost_rate`.

    Examples
    --------
    >>> wearcast.lifetimes(history, fleet, wear="crack_mm", threshold=20).outlook["in_service"].tolist()
    [2]
    """

    def __init__(self, dataset: Dataset, settings: Settings) -> None:
        def analysed(kind: Kind) -> LifeData:
            horizon = settings.planning.horizon
            return life_data(kind.history, kind.fleet, kind.options.threshold, horizon, settings.costs)

        self._kinds, self._causes = each_kind(analysed, dataset.kinds)
        self._unit = dataset.units.get("time", "")
        self.table = by_kind({name: one.fits for name, one in self._kinds.items()})
        self.outlook = by_kind({name: one.outlook() for name, one in self._kinds.items()})

    def plot(self) -> Figure:
        """Draw the Kaplan-Meier curve and the Weibull probability plot, both with 90% bounds.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> wearcast.lifetimes(history, wear="crack_mm", threshold=20).plot().savefig("lifetimes.png")
        """
        from wearcast.tasks.report.life_plots import lifetimes_picture

        return lifetimes_picture(
            {name: (one.records, one.next_life) for name, one in self._kinds.items()}, self._unit
        )

    def __repr__(self) -> str:
        lines = []
        for name, one in self._kinds.items():
            counts, *rest = sentences(one, self._unit)
            lines += [f"{quoted(name)}: {counts}" if name else counts, *rest, ""]
        lines += [f"{quoted(name)}: {cause}" for name, cause in self._causes.items()]
        return "\n".join(map(harmless, lines)).rstrip()

    def _repr_html_(self) -> str:
        return notebook.as_html([repr(self)], self.table, self.plot())
