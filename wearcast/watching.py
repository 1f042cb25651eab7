"""Watching assets that have no history of failures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wearcast.results import announce, remarks
from wearcast.tasks.dataset.dataset import load_dataset
from wearcast.tasks.dataset.load import Data
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.one_shot.watching import watch_dataset
from wearcast.tasks.settings.layers import given


def watch(
    readings: Data,
    *,
    conditions: Sequence[str] | None = None,
    false_alarm_rate: float | None = None,
    zones: Sequence[float] | None = None,
    accepted: Mapping[str, float | str] | None = None,
    settings: Mapping[str, Any] | None = None,
    **data: Any,
) -> pd.DataFrame:
    """Tell whether each asset has left its own normal, since when, and in which sensors.

    It needs no failures and no threshold, and gives no remaining life.

    Parameters
    ----------
    readings : DataFrame or path
        Of the assets in service, from when they were sound.
    conditions : list of str, optional
        Columns of operating conditions. By default those with headings such as speed or load.
    false_alarm_rate : float, default 0.001
        The chance that one look at a sound asset with independent noise finds a change, at most. An alarm
        takes at least twice as large a move.
    zones : three floats, optional
        The limits of the severity zones A/B, B/C and C/D, in mm/s.
    accepted : dict, optional
        For an asset that was serviced, the time or date after which its new normal begins.
    settings, **data
        As for `predict`, such as `asset`, `time`, `running` or `events`.

    Returns
    -------
    DataFrame
        One row for each asset, worst first: `asset`, `time`, `condition`, `since`, `signs`, `departure`,
        `peers`, `peer_signs` and `note`. The condition is "alarm", "changed", "unknown", "learning" or
        "normal". `peers` is "apart" or "alike", against the other assets of its kind.

    Examples
    --------
    >>> level = np.random.default_rng(0).normal(1, 0.02, 100) * np.where(np.arange(100) < 80, 1, 3)
    >>> pump = pd.DataFrame({"asset": "pump", "time": range(100), "vibration": level})
    >>> wearcast.watch(pump)[["asset", "condition", "since", "signs"]]
      asset condition  since           signs
    0  pump     alarm   80.0  vibration ×3.0
    """
    watching = given(false_alarm_rate=false_alarm_rate, zones=zones, accepted=accepted)
    chosen, records = settings_and_records(
        settings, data, model=given(conditions=conditions), evaluate={"watch": watching}
    )
    dataset = announce(load_dataset(readings, None, chosen, records))
    table, facts = watch_dataset(dataset, chosen)
    for fact in facts:
        remarks.info("%s", fact)
    table.attrs["notes"] = [*dataset.warnings, *facts]
    return table


def accept(asset: str, workspace: Path | str = ".", *, at: float | str | None = None) -> float | str:
    """Let an asset in a workspace learn a new normal, as after maintenance. It is written into params.yaml.

    Parameters
    ----------
    asset : str
    workspace : path
    at : float or str, optional
        The time or date after which the new normal begins. By default that of its last evaluated reading.

    Returns
    -------
    float or str
        That time or date.

    Examples
    --------
    >>> wearcast.accept("A", workspace)
    10.0
    """
    from wearcast.tasks.evaluation.accepting import accept_normal
    from wearcast.tasks.store.workspace import Workspace

    return accept_normal(Workspace.open(Path(workspace)), str(asset), at)
