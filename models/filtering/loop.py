"""The filter loop.

It is written once. It runs compiled when the law and the measurement model are kernels, and as plain
Python around the same compiled moves when one of them is a user's class.

A reading is weighed in whole unless that would leave few effective particles. Then its likelihood is applied
in stages, with resampling and smoothing between them, so that a precise reading after a long gap does not
collapse the cloud. A reading that no particle can explain is skipped; three in a row are a lasting step,
and the cloud moves to them.
"""

from collections.abc import Callable

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import shared
from wearcast.models.filtering import moves
from wearcast.models.filtering.random import fill_normal
from wearcast.models.filtering.resampling import resample

Advance = Callable[[Floats, float, Floats, Floats, Floats], None]
Weigh = Callable[[Floats, Floats, float, Floats, Floats], float]

# Positions in the running tally
TIME, DRAWS, OUTLIER_RUN, OUTLIER_SHARE, LOG_LIKELIHOOD, WEIGHED_AT = range(6)
# Positions in the integer settings
KEY, NOISES, SMOOTHED, SCHEME, COARSE = range(5)

COLLAPSE_BELOW = 0.1  # ESS / n
MOST_STAGES = 12
MOST_SUBSTEPS = 200
LASTING_AFTER = 3
OUTLIER_MEMORY = 0.9


def run_filter(
    advance: Advance,
    weigh: Weigh,
    law: Floats,
    measurement: Floats,
    cloud: Floats,
    log_weights: Floats,
    statistics: Floats,
    times: Floats,
    readings: Floats,
    inputs: Floats,
    settings: Ints,
    resample_below: float,
    longest_step: float,
    trace: Floats,
) -> None:
    """Update `cloud`, `log_weights` and `tally` in place; `trace` gets (readings, rows, mean and sd)."""
    key = settings[KEY]
    smoothed = settings[SMOOTHED]
    n = cloud.shape[1]
    noise = np.empty((settings[NOISES], n))
    weights = np.empty(n)
    fit = np.zeros(n)
    for k in range(times.size):
        gap = max(times[k] - statistics[TIME], 0.0)
        substeps = min(max(int(np.ceil(gap / longest_step)), 1), MOST_SUBSTEPS) if gap > 0 else 0
        for _ in range(substeps):
            fill_normal(noise, key, _next_draw(statistics))
            advance(cloud, gap / substeps, inputs[k], law, noise)
        statistics[TIME] += gap

        since = times[k] - statistics[WEIGHED_AT]
        left = (
            0.0
            if moves.is_blank(readings[k])
            else _screen(weigh, measurement, cloud, readings[k], since, statistics, fit)
        )
        if left > 0:
            statistics[WEIGHED_AT] = times[k]
        for stage in range(MOST_STAGES):
            power = left
            log_total, ess = moves.weigh_in(log_weights, fit, power, weights)
            may_stage = smoothed > 0 and resample_below > 0 and stage < MOST_STAGES - 1
            while may_stage and ess < min(COLLAPSE_BELOW, resample_below / 2) and power > 1e-9 * left:
                power /= 4
                log_total, ess = moves.weigh_in(log_weights, fit, power, weights)
            left -= power
            statistics[LOG_LIKELIHOOD] += log_total
            moves.record(cloud, weights, trace[k])
            if left > 0 or ess < resample_below:
                moves.keep(
                    cloud,
                    resample(weights, settings[SCHEME], key, _next_draw(statistics)),
                    log_weights,
                    weights,
                )
                moves.smooth(cloud, smoothed, ess, key, _next_draw(statistics))
            else:
                moves.absorb(log_weights, fit, power, log_total)
            if left <= 0:
                break
            weigh(cloud, readings[k], since, measurement, fit)
            moves.best_of(fit)
        if settings[COARSE]:
            moves.coarsen(cloud, log_weights, _next_draw(statistics), weights)


@shared
def _next_draw(statistics: Floats) -> int:
    statistics[DRAWS] += 1
    return int(statistics[DRAWS])


@shared
def _screen(
    weigh: Weigh,
    measurement: Floats,
    cloud: Floats,
    reading: Floats,
    since: float,
    statistics: Floats,
    fit: Floats,
) -> float:
    """Put the reading's log-likelihood in `fit`, and return 1 if it is to be used, else 0."""
    floor = max(weigh(cloud, reading, since, measurement, fit), moves.IMPOSSIBLE)
    outlier = moves.best_of(fit) <= floor
    statistics[OUTLIER_RUN] = statistics[OUTLIER_RUN] + 1 if outlier else 0
    statistics[OUTLIER_SHARE] = OUTLIER_MEMORY * statistics[OUTLIER_SHARE] + (1 - OUTLIER_MEMORY) * outlier
    if not outlier:
        return 1.0
    if statistics[OUTLIER_RUN] < LASTING_AFTER:
        return 0.0
    shift, best = _best_shift(weigh, measurement, cloud, reading, since, fit)
    if best > floor:
        for i in range(cloud.shape[1]):
            cloud[0, i] += shift
    weigh(cloud, reading, since, measurement, fit)
    return 1.0 if moves.best_of(fit) > moves.IMPOSSIBLE else 0.0


@shared
def _best_shift(
    weigh: Weigh, measurement: Floats, cloud: Floats, reading: Floats, since: float, fit: Floats
) -> tuple[float, float]:
    """The change of wear that best explains the reading, by a grid search that zooms in."""
    n = cloud.shape[1]
    probes = np.empty_like(cloud)
    for row in range(cloud.shape[0]):
        probes[row] = moves.mean_of(cloud[row])
    centre = probes[0, 0]
    low = -10.0
    high = 10.0
    shift = 0.0
    best = 0.0
    for _ in range(3):
        step = (high - low) / (n - 1)
        for i in range(n):
            probes[0, i] = centre + 0.05 * np.sinh(low + i * step)
        weigh(probes, reading, since, measurement, fit)
        best = moves.best_of(fit)
        at = 0
        while fit[at] < best:
            at += 1
        low, high, shift = low + (at - 1) * step, low + (at + 1) * step, probes[0, at] - centre
    return shift, best
