"""How good a replay's forecasts were. Saxena's metrics follow Saxena et al. 2010, and work on RUL."""

from functools import partial

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, P05, P50, P95
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.evaluation.censoring import failed_by, followed

ALPHA = 0.2
LAMBDA = 0.5
OPEN_ENDED = 10  # lives: what an infinite or unknown forecast counts as, to be costly but finite


def summarise(replay: Replay, baseline: Replay | None = None) -> dict[str, float]:
    """Errors are in the unit of time unless named otherwise. A ratio under 1 beats the baseline."""
    reach, weights = followed(replay)
    if not (weights.any() and replay.failed.any()):
        return {"forecasts": 0, "lives": 0}
    mean = partial(np.average, weights=weights)
    end = np.minimum(replay.end, reach)
    rul = np.minimum(bounded_rul(replay), reach - replay.time[:, None])
    truth = end - replay.time
    error = rul[:, P50] - truth
    interval = interval_score(rul, truth)
    shares = calibration_curve(replay)[1]
    lives = len(set(replay.asset))
    figures = {
        "forecasts": len(replay),
        "lives": lives,
        "mae": mean(np.abs(error)),
        "rmse": np.sqrt(mean(error**2)),
        "error_pct_of_life": 100 * mean(np.abs(error) / end),
        "coverage": shares[P95] - shares[P05],
        "interval_score": mean(interval),
        "interval_pct_of_life": 100 * mean(interval / end),
        "crps": mean(crps(rul, truth)),
        **_of_failures(replay.failures),
    }
    if suspended := lives - len(set(replay.failures.asset)):
        figures["suspended"] = suspended
    wear_error = (replay.wear - replay.true_wear)[np.isfinite(replay.wear - replay.true_wear)]
    if len(wear_error):
        figures["wear_rmse"] = np.sqrt(np.mean(wear_error**2))
    if baseline is not None and (base := summarise(baseline))["forecasts"]:
        figures["error_ratio"] = figures["error_pct_of_life"] / max(base["error_pct_of_life"], 1e-9)
        figures["interval_ratio"] = figures["interval_pct_of_life"] / max(base["interval_pct_of_life"], 1e-9)
    return {name: value if isinstance(value, int) else float(value) for name, value in figures.items()}


def _of_failures(replay: Replay) -> dict[str, float]:
    """The scores that are defined only for a life whose end is known."""
    median = bounded_rul(replay)[:, P50]
    truth = replay.true_rul
    lives = [replay.asset == name for name in dict.fromkeys(replay.asset)]
    each = [saxena(replay.time[rows], median[rows], replay.end[rows][0]) for rows in lives]
    return {
        **{name: np.mean([life[name] for life in each]) for name in each[0]},
        "phm08_score": phm08_score(median - truth).mean(),
        "phm12_score": phm12_score(median - truth, truth).mean(),
    }


def bounded_rul(replay: Replay) -> Floats:
    ends = np.where(replay.failed, replay.end, replay.end.max(initial=0))
    return np.fmin(replay.rul, OPEN_ENDED * ends[:, None])


def interval_score(rul: Floats, truth: Floats) -> Floats:
    """Width of the 90% interval, plus 20 times the distance by which it misses."""
    low = rul[:, P05]
    high = rul[:, P95]
    return high - low + 20 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0))


def crps(rul: Floats, truth: Floats, levels: Floats = LEVELS) -> Floats:
    """Twice the mean pinball loss over the quantiles."""
    miss = truth[:, None] - rul
    return 2 * np.mean(miss * (levels - (miss < 0)), axis=1)


def calibration_curve(replay: Replay) -> tuple[Floats, Floats]:
    """Each quantile's level, and how often the asset had failed by that quantile."""
    return LEVELS, failed_by(replay, bounded_rul(replay))


def saxena(time: Floats, rul: Floats, end: float) -> dict[str, float]:
    """Of one life's median forecasts, in order of time.

    prognostic_horizon  time before failure from which the error stays within ±α × life
    alpha_lambda        whether the error is within ±α × RUL, λ of the way from the first forecast to failure
    relative_accuracy   1 - |error| / RUL at that same moment
    convergence         distance from the first forecast to the centroid of the area under |error|
    """
    error = np.abs(rul - (end - time))
    outside = np.flatnonzero(error > ALPHA * end)
    settled_from = np.append(time, end)[outside[-1] + 1 if len(outside) else 0]
    midway = int(np.argmin(np.abs(time - (time[0] + LAMBDA * (end - time[0])))))
    relative = error[midway] / (end - time[midway])
    edges = np.append(time, end)
    areas = np.diff(edges) * error
    centroid = [areas @ ((edges[:-1] + edges[1:]) / 2 - time[0]), areas @ error / 2]
    return {
        "prognostic_horizon": end - settled_from,
        "alpha_lambda": float(relative <= ALPHA),
        "relative_accuracy": 1 - relative,
        "convergence": float(np.hypot(*centroid) / areas.sum()) if areas.sum() else 0.0,
    }


def phm08_score(error: Floats) -> Floats:
    """Lower is better, and late costs more than early. Its constants suit lives of a few hundred cycles."""
    return np.expm1(np.minimum(np.where(error < 0, -error / 13, error / 10), 50))


def phm12_score(error: Floats, truth: Floats) -> Floats:
    """1 is perfect. It halves for every 5% late or 20% early."""
    percent = 100 * error / truth
    return 0.5 ** np.where(percent > 0, percent / 5, -percent / 20)
