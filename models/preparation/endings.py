"""When and how each life in history ended, and the units that follow from that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.lifetimes.distribution import fit_life_distribution
from wearcast.models.lifetimes.records import Records

LATE_AFTER = 2.0  # intervals between readings


def usable_history(history: Sequence[Life], threshold: float | None) -> list[Life]:
    """The lives that tell something of how long an asset lasts."""
    lives = [life for life in history if life.time[-1] > 0 or life.end]
    if threshold is None or not any(len(_known(life)) for life in lives):
        return [life for life in lives if threshold is None or life.outcome]
    start = _wear_when_new(lives)
    lives = [_without_last_leap(life, start, threshold) for life in lives]
    # Wear never measured is no sign of survival, and wear first seen past the threshold has no time.
    return [
        life
        for life in lives
        if life.outcome or (len(_known(life)) and (_known(life)[0] - threshold) * (threshold - start) <= 0)
    ]


def check_learnable(history: Sequence[Life], usable: Sequence[Life], threshold: float | None) -> None:
    if threshold is not None and not any(len(_known(life)) for life in history):
        raise InputError(
            "A threshold is set, but history has no wear readings. Name the wear column (--wear), or drop "
            "the threshold so that each life in history fails at its last row."
        )
    if not usable:
        raise InputError("History holds no life with a reading after time 0.")


def endings(lives: Sequence[Life], threshold: float | None) -> tuple[Floats, Bools]:
    """Each life's age at failure or suspension, and whether it failed."""
    ends = np.array([life.time[-1] if life.end is None else life.end for life in lives], float)
    failed = np.array(
        [life.outcome == "failed" or (threshold is None and not life.outcome) for life in lives], bool
    )
    measured = [k for k, life in enumerate(lives) if len(_known(life))]
    if threshold is not None and measured:
        rising = threshold > _wear_when_new(lives)
        for k in measured:
            life = lives[k]
            crossing = _crossing(lives[k], threshold, rising)
            if crossing <= ends[k]:
                ends[k] = crossing
                failed[k] = True
            elif not life.outcome:  # it is known to have survived only as far as it was measured
                ends[k] = life.time[np.isfinite(life.wear)][-1]
    return ends, failed


def records_of(lives: Sequence[Life], ends: Floats, failed: Bools) -> Records:
    """A life entered late if its readings began late: had it failed sooner, nobody would know of it."""
    entries = np.array(
        [
            life.time[0] if len(life) > 1 and life.time[0] > LATE_AFTER * np.diff(life.time).mean() else 0.0
            for life in lives
        ]
    )
    watched = (ends - entries)[failed]
    late = entries[failed] > 0
    # Where each failure comes with just its last weeks of readings, the failure set the entry.
    if late.sum() > 2 and watched[late].std() < 0.3 * min(watched[late].mean(), ends[failed][late].std()):
        entries[:] = 0
    entries = np.where([_is_bare_span(life) for life in lives], [life.time[0] for life in lives], entries)
    survived = [
        life.last_working if life.last_working is not None and life.end == end and has_failed else end
        for life, end, has_failed in zip(lives, ends, failed, strict=True)
    ]
    return Records.of(ends, failed, entries, np.array(survived, float))


def _is_bare_span(life: Life) -> bool:
    """Two rows in which nothing was measured say only from when to when a unit was watched."""
    if len(life) != 2 or np.isfinite(life.wear).any():
        return False
    return not any(abs(values[1] - values[0]) > 0 for values in life.sensors.values())


def wear_scale(lives: Sequence[Life], failed: Bools, threshold: float | None) -> tuple[float, float, float]:
    """Wear when new, its change until failure, and the sd of the latter as a share of it."""
    start = _wear_when_new(lives)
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
    return start, span, failure_level_sd((finals - start) / span)


def failure_level_sd(finals: Floats) -> float:
    """The sd of a new asset's level of failure, from history's levels, which lie about 1."""
    n = len(finals)
    return float(min(np.sqrt((np.sum((finals - 1) ** 2) + 0.1**2) / max(n - 1, 1) * (1 + 1 / n)), 0.35))


def time_unit(lives: Sequence[Life], records: Records) -> float:
    """The typical life; where none has failed, what the wear so far suggests."""
    ends = records.end
    if records.failed.all():
        return float(np.median(ends))
    if records.failed.any():
        return min(fit_life_distribution(records).median(), 2 * float(ends.max()))
    reached = np.array([np.nanmax(life.wear, initial=0.0) for life in lives])
    return float(np.median(ends / np.clip(reached, 0.05, 1)))


def _known(life: Life) -> Floats:
    return life.wear[np.isfinite(life.wear)]


def _wear_when_new(lives: Sequence[Life]) -> float:
    """From the lives that were measured early: a teardown alone says nothing of a new asset."""
    measured = [life for life in lives if len(_known(life))]
    early = [life for life in measured if life.time[np.isfinite(life.wear)][0] <= life.time[[0, -1]].mean()]
    return float(np.median([_known(life)[0] for life in early or measured]))


def _without_last_leap(life: Life, start: float, threshold: float) -> Life:
    """A last reading that leaps from early in life to far past the threshold is an outlier, not a failure."""
    at = np.flatnonzero(np.isfinite(life.wear))[-2:]
    if len(at) < 2 or threshold == start:
        return life
    before, last = (life.wear[at] - start) / (threshold - start)
    if before < 0.7 and last > 5:
        return replace(life, wear=np.where(np.arange(len(life)) == at[1], np.nan, life.wear))
    return life


def _crossing(life: Life, threshold: float, rising: bool) -> float:
    known = np.isfinite(life.wear)
    time = life.time[known]
    past = (life.wear[known] - threshold) * (1 if rising else -1)
    if not (past >= 0).any():
        return np.inf
    k = int(np.argmax(past >= 0))
    if k == 0:
        return float(time[0])
    return float(np.interp(0, past[k - 1 : k + 1], time[k - 1 : k + 1]))
