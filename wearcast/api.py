"""The one-shot commands as functions on DataFrames. A path may stand wherever a DataFrame does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wearcast.checking import check as check
from wearcast.models.core.errors import InputError
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.prognosis import fitting
from wearcast.results import FleetForecast, Model, announce, remarks
from wearcast.tasks.core.names import file_name, quoted
from wearcast.tasks.dataset import load as tables
from wearcast.tasks.dataset.dataset import Dataset, Kind, load_dataset
from wearcast.tasks.dataset.load import Data
from wearcast.tasks.dataset.summary import each_kind
from wearcast.tasks.one_shot import prediction
from wearcast.tasks.one_shot.arguments import lasting, settings_and_records
from wearcast.tasks.one_shot.prediction import Fitted
from wearcast.tasks.output.fleet_table import by_kind
from wearcast.tasks.own_code.arguments import names_among, with_own_models
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.settings.layers import given, layered

if TYPE_CHECKING:
    from wearcast.models.evaluation.backtest import Replay
    from wearcast.models.filtering.parts import Law
    from wearcast.tasks.settings.params import Settings

Wear = str | Sequence[str] | None
Own = Any  # a built-in name, `module:name`, or the user's own object
Nested = Mapping[str, Any] | None


def predict(
    fleet: Data,
    history: Data | None = None,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    method: Own = None,
    horizon: float | None = None,
    seed: int | None = None,
    law: Law | str | None = None,
    measurement: Own = None,
    settings: Nested = None,
    **data: Any,
) -> pd.DataFrame:
    """Forecast the remaining life of each asset in service.

    Parameters
    ----------
    fleet : DataFrame or path
        Readings of the assets in service. Without `history`, `events` or an outcome column split it into
        lives that ended and lives in service.
    history : DataFrame or path, optional
        Readings of lives that ended. If there are none, each asset follows its own trend.
    asset, time : str, optional
        The columns of names, and of ages or dates, unless their headings are obvious.
    wear : str or list of str, optional
        The column or columns of measured wear.
    threshold : float, optional
        The wear at failure. Without it, a life fails where its outcome says so, or else at its last row.
    method : str or regressor, default "auto"
        A built-in method, or any scikit-learn regressor, which learns the remaining life from the features.
    horizon : float, optional
        `p_fail` is the chance of failure within it. By default a tenth of a typical life.
    seed : int, default 0
    law : Law, optional
        How wear advances, in place of the power law of method `pf`.
    measurement : str, regressor, torch module or Measurement, optional
        What the sensors read at a given wear. This, `law` and `method` may also be ``"module:name"``.
    settings : dict, optional
        Anything else that params.yaml takes, such as ``{"costs": {"planned": 1, "failure": 8}}``.
    **data
        Any key under `data` in params.yaml, such as `outcome`, `running` or `by`. `events`, `attributes` and
        `tags` take a DataFrame too.

    Returns
    -------
    DataFrame
        One row for each asset, most urgent first. ``attrs["notes"]`` holds warnings and facts of the fit.

    Raises
    ------
    InputError
        For a mistake in data or settings. Bad rows cost only their asset, whose status is `unknown`.

    Examples
    --------
    >>> table = wearcast.predict(fleet, history, wear="crack_mm", threshold=20, method="pf", horizon=100)
    >>> table[["asset", "status"]]
       asset  status
    0  right  urgent
    1   left      ok
    """
    return forecast(
        fleet,
        history,
        asset=asset,
        time=time,
        wear=wear,
        threshold=threshold,
        method=method,
        horizon=horizon,
        seed=seed,
        law=law,
        measurement=measurement,
        settings=settings,
        **data,
    ).table


def forecast(
    fleet: Data,
    history: Data | None = None,
    *,
    threshold: float | None = None,
    method: Own = None,
    horizon: float | None = None,
    seed: int | None = None,
    law: Law | str | None = None,
    measurement: Own = None,
    settings: Nested = None,
    **data: Any,
) -> FleetForecast:
    """Like `predict`, with each asset's whole distribution, its picture and the report.

    Parameters
    ----------
    fleet, history, threshold, method, horizon, seed, law, measurement, settings, **data
        As for `predict`.

    Returns
    -------
    FleetForecast

    Examples
    --------
    >>> result = wearcast.forecast(fleet, history, wear="crack_mm", threshold=20, method="pf")
    >>> result.distribution.loc[[0.1, 0.9]].shape
    (2, 2)
    """
    choices = {"method": method, "law": law, "measurement": measurement}
    model = given(threshold=threshold, seed=seed) | names_among(choices)
    dataset, chosen = _read(fleet, history, settings, data, model=model, planning=given(horizon=horizon))
    dataset, _ = with_own_models(dataset, choices)
    return FleetForecast(_fit(dataset, chosen), dataset, chosen, is_own_history=True)


def fit(
    history: Data,
    *,
    threshold: float | None = None,
    method: Own = None,
    seed: int | None = None,
    law: Law | str | None = None,
    measurement: Own = None,
    settings: Nested = None,
    **data: Any,
) -> Model:
    """Fit a model once, to forecast with often.

    Parameters
    ----------
    history : DataFrame or path
        Readings of lives that ended. With `events`, the lives that are still running count as suspended.
    threshold, method, seed, law, measurement, settings, **data
        As for `predict`. Give ``wear_is_offline=True`` if assets in service will have sensors only.

    Returns
    -------
    Model

    Examples
    --------
    >>> model = wearcast.fit(history, wear="crack_mm", threshold=20, method="pf")
    >>> len(model.predict(fleet))
    2
    """
    choices = {"method": method, "law": law, "measurement": measurement}
    model = given(threshold=threshold, seed=seed) | names_among(choices)
    dataset, chosen = _read(None, history, settings, data, model=model)
    dataset, _ = with_own_models(dataset, choices)
    return _fit(dataset, chosen)


def load(path: Path | str, *, trust: str | Sequence[str] = ()) -> Model:
    """Read a model that `Model.save` or ``wearcast fit`` wrote. The file holds no code.

    Parameters
    ----------
    path : path
    trust : list of str, optional
        Your own modules that the model may run, as it must if it has a `Law` of yours. They are looked for in
        the current folder, and then among the installed packages.

    Returns
    -------
    Model

    Examples
    --------
    >>> model.save("cracks.wearcast")
    >>> wearcast.load("cracks.wearcast").predict(fleet).equals(model.predict(fleet))
    True
    """
    from wearcast.tasks.registry.model_archive import read_model

    code = OwnCode.here([trust] if isinstance(trust, str) else trust)
    return Model(read_model(Path(path).expanduser(), code))


def backtest(
    history: Data,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    methods: Sequence[Own] = (),
    seed: int | None = None,
    law: Law | str | None = None,
    measurement: Own = None,
    plots: Path | str | None = None,
    settings: Nested = None,
    **data: Any,
) -> pd.DataFrame:
    """Score methods on lives that they did not see, always beside `age`.

    Parameters
    ----------
    history : DataFrame or path
        As for `fit`.
    methods : list of str or regressors, optional
        By default that of the settings, which is `auto`. Beside a model of your own, `auto` is scored too,
        unless you list `age`.
    law, measurement : optional
        As for `predict`. The filter with these is scored as `custom`.
    plots : path, optional
        A folder in which to draw forecasts, errors and calibration.
    asset, time, wear, threshold, seed, settings, **data
        As for `predict`. Give ``wear_is_offline=True`` to hide the wear of held-out lives.

    Returns
    -------
    DataFrame
        One row for each method, and with `by` for each kind. With costs in the settings,
        ``attrs["policies"]`` holds a record for each replacement policy.

    Examples
    --------
    >>> scores = wearcast.backtest(history, wear="crack_mm", threshold=20, methods=["pf"]).set_index("method")
    >>> bool(scores.loc["pf", "error_ratio"] < scores.loc["age", "error_ratio"] == 1)
    True
    """
    shown = layered({"data": {"wear_is_offline": False}}, settings)
    data |= {"asset": asset, "time": time, "wear": wear}
    choices = {"law": law, "measurement": measurement}
    model = given(threshold=threshold, seed=seed) | names_among(choices)
    dataset, chosen = _read(None, history, shown, data, model=model)
    is_one = isinstance(methods, str) or hasattr(methods, "fit")
    dataset, names = with_own_models(
        dataset, choices, [methods] if is_one else methods or chosen.backtest.methods
    )
    if any(not kind.wear_is_offline and _has_wear_and_sensors(kind) for kind in dataset.kinds.values()):
        remarks.info(
            "Held-out lives show their wear. If assets in service have only sensors, add --offline-wear."
        )
    replays, causes = prediction.backtest_kinds(dataset, names, chosen.backtest.folds)
    lacks = [f"{quoted(kind)} is not backtested. {cause}" for kind, cause in causes.items()]
    for lack in lacks:
        remarks.info("warning: %s", lack)
    set_aside = [
        f"{kind}: {note}" if kind else note
        for kind, notes in prediction.set_aside_in(dataset).items()
        for note in notes
    ]
    for note in set_aside:
        remarks.info("%s", note)
    scores = by_kind({kind: prediction.metrics_table(own) for kind, own in replays.items()})
    scores.attrs["notes"] = [*dataset.warnings, *lacks, *set_aside]
    priced = {kind: costs for kind in replays if (costs := chosen.costs_for(kind)).priced}
    if priced:
        policies = {kind: prediction.policy_table(replays[kind], costs) for kind, costs in priced.items()}
        scores.attrs["policies"] = by_kind(policies).to_dict("records")
    if plots is not None:
        _draw(Path(plots).expanduser(), replays, dataset.units.get("time", ""))
    return scores


def rank_features(
    history: Data,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    settings: Nested = None,
    **data: Any,
) -> pd.DataFrame:
    """Rank the sensors by how well they follow the wear.

    Parameters
    ----------
    history, asset, time, wear, threshold, settings, **data
        As for `fit`.

    Returns
    -------
    DataFrame
        One row for each sensor, best first, with its four criteria and the reason for its place.

    Examples
    --------
    >>> list(wearcast.rank_features(history, wear="crack_mm", threshold=20)["name"])
    ['vibration']
    """

    def ranking(kind: Kind) -> pd.DataFrame:
        scores = fitting.rank_features(kind.history, kind.options)
        return pd.DataFrame(map(asdict, scores), columns=[field.name for field in fields(FeatureScore)])

    data |= {"asset": asset, "time": time, "wear": wear}
    dataset, _ = _read(None, history, settings, data, model=given(threshold=threshold))
    return by_kind(each_kind(ranking, dataset.kinds)[0])


def features(
    path: Path | str, *, format: str = "snapshots", rate: float | None = None, settings: Nested = None
) -> pd.DataFrame:
    """Turn raw recordings into features.

    Parameters
    ----------
    path : path
        A folder with a subfolder of recordings for each asset, or one in another `format`.
    format : str, default "snapshots"
    rate : float, optional
        Samples per second, unless the recordings state it.
    settings : dict, optional
        As for `predict`. Its section `features` applies.

    Returns
    -------
    DataFrame
        One row for each recording: `asset`, `time`, then ``<channel>_<feature>``.

    Examples
    --------
    >>> Path("recordings/pump").mkdir(parents=True)
    >>> np.save("recordings/pump/1.npy", np.sin(np.arange(1024) * np.pi / 8))
    >>> wearcast.features("recordings", rate=1000)["ch1_rms"].round(3).tolist()
    [0.707]
    """
    from wearcast.tasks.dataset.snapshot_features import snapshot_features

    chosen, _ = settings_and_records(settings, {"rate": rate})
    reading = replace(chosen.data.reading, format=format)
    readings = tables.load(path, reading, featurize=partial(snapshot_features, options=chosen.features))
    for name, cause in readings.problems.items():
        raise InputError(f"Asset {name!r}: {cause}.")
    return readings.table


def _read(
    fleet: Data | None,
    history: Data | None,
    settings: Nested,
    data: Mapping[str, Any],
    **sections: Mapping[str, Any],
) -> tuple[Dataset, Settings]:
    chosen, records = settings_and_records(settings, data, **sections)
    return announce(load_dataset(fleet, history, chosen, records)), chosen


def _fit(dataset: Dataset, chosen: Settings) -> Model:
    prognosers, causes = prediction.fit_kinds(dataset)
    return Model(
        Fitted(prognosers, causes, lasting(chosen), dataset.roles, dataset.plan.conventions, dataset.warnings)
    )


def _has_wear_and_sensors(kind: Kind) -> bool:
    return any(life.sensors and pd.notna(life.wear).any() for life in kind.history)


def _draw(folder: Path, replays: Mapping[str, Mapping[str, Replay]], time_unit: str) -> None:
    from wearcast.tasks.report.plots import write_backtest_plots

    for kind, own in replays.items():
        write_backtest_plots(folder / file_name(kind) if kind else folder, own, time_unit=time_unit)
