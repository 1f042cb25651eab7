"""The report of a forecast that was made with no workspace."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.dataset.dataset import Dataset
from wearcast.tasks.one_shot.prediction import backtest_kinds
from wearcast.tasks.planning.result import MaintenancePlan
from wearcast.tasks.report.content import KindModel, Report
from wearcast.tasks.report.page import write_report
from wearcast.tasks.report.signals import signals_in_files
from wearcast.tasks.settings.machinery import Machinery
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.store.lives import fingerprint_of_all


def write_one_shot_report(
    path: Path,
    table: pd.DataFrame,
    forecasts: Sequence[Forecast],
    prognosers: Mapping[str, Prognoser],
    dataset: Dataset,
    settings: Settings,
    title: str,
    print_remark: Callable[[str], None],
    is_own_history: bool,
    plan: MaintenancePlan | None = None,
) -> None:
    """`is_own_history`: the prognosers were fitted on this dataset, so that it can show how well they do."""
    is_tested = is_own_history and dataset.history
    replays = _held_out(dataset, settings, print_remark) if is_tested else {}
    seen = {name: fingerprint_of_all(kind.history) for name, kind in dataset.kinds.items() if is_tested}
    kinds = {k: KindModel(one, replays.get(k, {}), seen.get(k, "")) for k, one in prognosers.items()}
    time_unit = dataset.units.get("time", "")
    content = Report(
        table,
        forecasts,
        readings=dataset.fleet,
        signals=signals_in_files(
            dataset.recordings,
            dataset.assets("fleet"),
            table,
            Machinery(settings, chain(*dataset.plan.attributes.values())),
            time_unit,
        ),
        kinds=kinds,
        planning=settings.planning,
        costs=settings.costs,
        kind_costs={kind: settings.costs_for(kind) for kind in kinds},
        plan=plan,
        title=title,
        time_basis=dataset.plan.conventions.basis,
        time_unit=time_unit,
        wear_unit=dataset.units.get("wear", ""),
        fingerprint=fingerprint_of_all(dataset.fleet),
        warnings=dataset.warnings,
    )
    write_report(content, path)


def _held_out(
    dataset: Dataset, settings: Settings, print_remark: Callable[[str], None]
) -> dict[str, dict[str, Replay]]:
    print_remark("Backtesting for the report.")
    try:
        return backtest_kinds(dataset, (), settings.backtest.folds)[0]
    except InputError as cause:
        print_remark(f"warning: the report has no backtest. {cause}")
        return {}
