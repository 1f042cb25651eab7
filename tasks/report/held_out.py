"""Views of a backtest that the page and the plots share."""

from collections.abc import Mapping

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import P50
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.evaluation.metrics import bounded_rul

STAGES = 8


def main_method(replays: Mapping[str, Replay]) -> str:
    """The method under test: the first that is not the baseline."""
    return next((name for name in replays if name != "age"), "age")


def method_label(name: str) -> str:
    return "age alone" if name == "age" else name


def errors_of_failures(replay: Replay) -> Floats:
    """How far each median forecast lay from the failure, as a share of that life."""
    replay = replay.failures
    return np.abs(bounded_rul(replay)[:, P50] - replay.true_rul) / replay.end


def error_over_life(replay: Replay) -> tuple[Floats, Floats]:
    """Share of life used, and the mean of `errors_of_failures` there. Both in %."""
    error = errors_of_failures(replay)
    replay = replay.failures
    stage = np.clip(replay.time / replay.end * STAGES, 0, STAGES - 1).astype(np.int64)
    forecasts = np.bincount(stage, minlength=STAGES)
    seen = np.flatnonzero(forecasts)
    totals = np.bincount(stage, error, STAGES)
    return 100 * (seen + 0.5) / STAGES, 100 * totals[seen] / forecasts[seen]
