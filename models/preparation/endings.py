"""When and how each life in history ended, and the units that follow from that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.arrays import Bools, Floats
from wearcast.models.errors import InputError
from wearcast.models.lives import Life
from wearcast.models.paths import despiked


def usable_history(history: Sequence[Life], threshold: float | None) -> list[Life]:
    """In order of name, and without lone wild readings, which would otherwise pass for failures."""
    lives = [
        replace(life, wear=despiked(life.wear), sensors={k: despiked(v) for k, v in life.sensors.items()})
        for life in sorted(history, key=lambda life: life.name)
        if len(life)
    ]
    for life in lives:
        if life.time[0] < 0:
            raise InputError(f"Asset {life.name!r} has the time {life.time[0]:g}. Time is age: 0 or more.")
    lives = [life for life in lives if life.time[-1] > 0 or life.end]
    if not lives:
        raise InputError("History holds no life with a reading after time 0.")
    if threshold is not None and not any(np.isfinite(life.wear).any() for life in lives):
        raise InputError(
            "A threshold is set, but history has no wear readings. Name the wear column (--wear), or drop "
            "the threshold so that each life in history fails at its last row."
        )
    # Wear that was never measured is no sign of survival.
    return [life for life in lives if threshold is None or life.outcome or np.isfinite(life.wear).any()]


def endings(lives: Sequence[Life], threshold: float | None) -> tuple[Floats, Bools]:
    """Each life's age at failure or suspension, and whether it failed."""
    rising = threshold is None or threshold > _usual_start(lives)
    ends, failed = [], []
    for life in lives:
        end = life.time[-1] if life.end is None else life.end
        crossing = np.inf if threshold is None else _crossing(life, threshold, rising)
        ends.append(min(end, crossing))
        failed.append(crossing <= end or life.outcome == "failed" or (threshold is None and not life.outcome))
    return np.array(ends, float), np.array(failed, bool)


def wear_scale(lives: Sequence[Life], failed: Bools, threshold: float | None) -> tuple[float, float, float]:
    """Wear when new, its change until failure, and the doubt about the latter as a share of it."""
    start = _usual_start(lives)
    if threshold is not None:
        if threshold == start:
            raise InputError(
                f"The threshold {threshold:g} equals the wear of a new asset. Set the wear at failure."
            )
        return start, threshold - start, 0.0
    finals = np.array(
        [_known(life)[-1] for life, ended in zip(lives, failed, strict=True) if ended and len(_known(life))]
    )
    if not len(finals) or np.median(finals) == start:
        raise InputError("History does not show at what wear an asset fails. Set a threshold (--threshold).")
    span = float(np.median(finals)) - start
    return start, span, level_doubt((finals - start) / span)


def level_doubt(finals: Floats) -> float:
    """The sd of a new asset's level of failure, from history's levels, which lie about 1."""
    n = len(finals)
    return float(min(np.sqrt((np.sum((finals - 1) ** 2) + 0.1**2) / max(n - 1, 1) * (1 + 1 / n)), 0.35))


def time_unit(lives: Sequence[Life], ends: Floats, failed: Bools) -> float:
    """The typical life; where none has failed, what the wear so far suggests."""
    if failed.any():
        return float(np.median(ends[failed]))
    reached = np.array([np.nanmax(life.wear, initial=0.0) for life in lives])
    return float(np.median(ends / np.clip(reached, 0.05, 1)))


def _known(life: Life) -> Floats:
    return life.wear[np.isfinite(life.wear)]


def _usual_start(lives: Sequence[Life]) -> float:
    return float(np.median([_known(life)[0] for life in lives if len(_known(life))]))


def _crossing(life: Life, threshold: float, rising: bool) -> float:
    known = np.isfinite(life.wear)
    time, past = life.time[known], (life.wear[known] - threshold) * (1 if rising else -1)
    if not (past >= 0).any():
        return np.inf
    k = int(np.argmax(past >= 0))
    if k == 0:
        raise InputError(
            f"Asset {life.name!r} in history is past the threshold {threshold:g} at its first wear reading. "
            "Check the threshold, or leave that asset out."
        )
    return float(np.interp(0, past[k - 1 : k + 1], time[k - 1 : k + 1]))
