"""Sudden steps, told apart from wear by the past alone.

A reading further from its column's own course than history's ever were is held back. If it returns, it was an
outlier. If enough other sensors step toward failure with it, or it keeps going, it is damage, and counts at
once, for as long as it lasts. If it settles on a new level, the column is re-based. A step may still have
been real, so the readings are also kept as they came, with the chance that this is how to read them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel, shared
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import correlations
from wearcast.models.core.storable import storable
from wearcast.models.preparation.dropouts import SETTLING, few, with_columns

TRENDING = 0.3  # mean correlation with age, from which a sensor counts as a sign of wear
# Of the asset's own misses. A step away that is missed would hide wear
SDS_TOWARD = 5.0
SDS_AWAY = 3.5
FEW_MISSES = 12.0  # over the square of their number: how much the first few may understate the noise
BEYOND_HISTORY = 1.25  # times the largest miss in most of history's lives
# Of the way that the column moves over a life. Wear can explain a larger step toward failure.
LEAST_STEP_TOWARD = 0.15
LEAST_STEP_AWAY = 0.07
STEEPEST = 5.0  # times the mean rate: what a column may move over an unusually long gap
LEVEL_GAIN = 0.35
SLOPE_GAIN = 0.05
NOISE_MEMORY = 30
HELD = 3  # readings that measure a step in a sensor; one in measured wear is believed at the second
SHARING = 0.8  # of its own limit: a second sensor that steps so far toward failure shares the step
# That a lasting step is real, where no other sensor can tell
DAMAGE_ODDS = 3.0
REPAIR_ODDS = 1 / 3
UNCONFIRMED = 1 / 6  # on those odds, while a step has been read only once
LEAST_DAMAGE_CHANCE = 0.1  # a lone step toward failure is never ruled out
NEGLIGIBLE = 0.04
SHARED_ODDS = 2.0  # on the odds of damage, for each further sensor that steps toward failure
SURE_ODDS = 10.0  # from which a step counts as damage at once
# Rows of the state
COUNT, TIME, LEVEL, SLOPE, VARIANCE, OFFSET, HELD_COUNT, HELD_SUM, HELD_FIRST, LEAP = range(10)
LARGEST_FALL, LARGEST_RISE = range(10, 12)


class Stepped(NamedTuple):
    cleaned: Life
    running_state: Floats
    fork: int  # the row of these readings at which the two ways to read them last parted; else -1


@storable("steps")
@dataclass(frozen=True)
class Steps:
    columns: tuple[str, ...]  # the sensors that trend; each array has the wear's entry first
    moves: Floats  # from new to failed, signed
    limits: Floats  # (2, columns): on a fall, and on a rise
    gap: float  # between readings: few in history are longer
    # False in older models, which take any two sensors that step together for damage.
    doubts_shared_steps: bool = False

    def apply(self, life: Life, running_state: Floats | None) -> Stepped:
        running_state = (
            np.zeros((LARGEST_RISE + 1, len(self.moves))) if running_state is None else running_state.copy()
        )
        values = np.column_stack([life.wear, life.matrix(self.columns)])
        sure_odds = SURE_ODDS * self.doubts_shared_steps
        fork = _follow(
            np.array(life.time), values, self.moves, self.limits, self.gap, sure_odds, running_state
        )
        return Stepped(with_columns(life, self.columns, values), running_state, fork)

    def chance_as_read(self, running_state: Floats, read: Sequence[str]) -> float:
        """The chance that the steps were the asset's, and not its sensors'."""
        toward = np.sign(self.moves) * np.where(
            running_state[HELD_COUNT] > 0, running_state[HELD_SUM], running_state[OFFSET]
        )
        stepped = (toward != 0) & np.array([True, *np.isin(self.columns, read)])
        if not stepped.any():
            return 0.0
        steady = np.sum((toward == 0) & (running_state[COUNT] > 0))
        sharing = max(np.sum(toward > 0), 1) if self.doubts_shared_steps else 1
        confirmed = sharing > 1 or (running_state[HELD_COUNT] != 1)[stepped].any()
        damage = (toward[stepped] > 0).any()
        odds = (DAMAGE_ODDS if damage else REPAIR_ODDS) * (1 if confirmed else UNCONFIRMED)
        odds *= _evidence(sharing, steady / np.sum(toward != 0))
        chance = max(odds / (1 + odds), LEAST_DAMAGE_CHANCE * (damage and confirmed))
        return float(chance) if chance > NEGLIGIBLE else 0.0

    def notes(self, running_state: Floats, read: Sequence[str]) -> list[str]:
        if not is_forked(running_state):
            return []
        names = np.array(["wear", *self.columns])
        is_read = np.array([True, *np.isin(self.columns, read)])
        held = names[is_read & (running_state[HELD_COUNT] > 0)]
        rebased = names[is_read & (running_state[HELD_COUNT] == 0) & (running_state[OFFSET] != 0)]
        both = (
            ", but the interval allows for it being real" if self.chance_as_read(running_state, read) else ""
        )
        found = {
            f"a sudden jump in {few(held)} is set aside until more readings confirm it{both}": len(held),
            f"a step in {few(rebased)} was taken for a change of sensor and re-based{both}": len(rebased),
            "if the part was replaced, it is a new asset": running_state[OFFSET, 0] < 0,
        }
        return [note for note, applies in found.items() if applies]


@shared
def _evidence(sharing: int, witnesses: float) -> float:
    """On the odds that a step is real. `witnesses` are the steady signs of wear, for each that stepped."""
    return SHARED_ODDS ** min(sharing - 1, 50) * 0.5**witnesses


def is_forked(running_state: Floats) -> bool:
    return bool(np.count_nonzero(running_state[OFFSET : HELD_COUNT + 1]))


def fit_steps(lives: Sequence[Life], conditions: Sequence[str]) -> Steps:
    """From lives in standard units."""
    sample = [life for life in lives if len(life) > SETTLING][:: len(lives) // 200 + 1]
    names = sorted({name for life in sample for name in life.sensors} - set(conditions))
    matrices = [life.matrix(names) for life in sample]
    moves = {}
    if names:
        trends = np.mean(
            [correlations(values, life.time) for values, life in zip(matrices, sample, strict=True)], axis=0
        )
        ranges = np.array([np.fmax.reduce(values) - np.fmin.reduce(values) for values in matrices])
        moves = {
            names[k]: np.sign(trends[k]) * np.nanmedian(ranges[:, k])
            for k in np.flatnonzero(np.abs(trends) >= TRENDING)
        }
    gaps = np.concatenate([np.zeros(1), *(np.diff(life.time) for life in sample)])
    sizes = np.array([1.0, *moves.values()])
    blind = Steps(tuple(moves), sizes, np.full((2, len(sizes)), np.inf), float(np.quantile(gaps, 0.9)))
    largest = np.array(
        [
            np.zeros((2, len(sizes))),
            *(blind.apply(life, None).running_state[LARGEST_FALL:] for life in sample),
        ]
    )
    typical = np.quantile(largest, 0.8, axis=0, method="higher")
    least = np.where([sizes < 0, sizes > 0], LEAST_STEP_TOWARD, LEAST_STEP_AWAY) * np.abs(sizes)
    return replace(blind, limits=np.maximum(BEYOND_HISTORY * typical, least), doubts_shared_steps=True)


@kernel
def _follow(
    time: Floats,
    values: Floats,
    moves: Floats,
    limits: Floats,
    gap: float,
    sure_odds: float,
    running_state: Floats,
) -> int:
    """Mends `values` in place."""
    fork = -1
    columns = values.shape[1]
    misses = np.zeros(columns)
    allowed = np.zeros(columns)
    for k in range(time.size):
        was_forked = False
        worsened = 0
        judged = 0
        for j in range(columns):
            was_forked |= running_state[OFFSET, j] != 0 or running_state[HELD_COUNT, j] > 0
            misses[j] = (
                values[k, j] - running_state[OFFSET, j] - running_state[LEVEL, j] - running_state[SLOPE, j]
            )
            sds = SDS_TOWARD if misses[j] * moves[j] > 0 else SDS_AWAY
            sds *= 1 + FEW_MISSES / max(running_state[COUNT, j], 1.0) ** 2
            allowed[j] = max(limits[1 if misses[j] > 0 else 0, j], sds * np.sqrt(running_state[VARIANCE, j]))
            allowed[j] += STEEPEST * abs(moves[j]) * max(time[k] - running_state[TIME, j] - gap, 0.0)
            if running_state[COUNT, j] >= SETTLING and not np.isnan(misses[j]):
                worsened += misses[j] * np.sign(moves[j]) > SHARING * allowed[j]
                judged += 1
        is_shared = worsened > 1
        is_sure = is_shared and DAMAGE_ODDS * _evidence(worsened, judged / worsened - 1) >= sure_odds
        for j in range(columns):
            if not np.isnan(values[k, j]):
                is_confirmed_wear = j == 0 and (is_shared or running_state[HELD_COUNT, j] > 0)
                is_damage = misses[j] * moves[j] > 0 and (is_sure or is_confirmed_wear)
                values[k, j] = _take(values[k, j], misses[j], allowed[j], is_damage, running_state[:, j])
                running_state[TIME, j] = time[k]
                fork = k if running_state[HELD_COUNT, j] > 0 and not was_forked else fork
    return fork


@kernel
def _take(value: float, miss: float, allowed: float, is_damage: bool, own: Floats) -> float:
    """One column's cleaned reading, or NaN while it is held back."""
    held = own[HELD_COUNT]
    is_off = abs(miss) > (allowed if held == 0 else max(allowed / 2, abs(own[HELD_FIRST]) / 2))
    if is_off and is_damage:
        own[LEAP] = miss
    elif own[COUNT] >= SETTLING and is_off:
        if abs(miss + own[LEAP]) < abs(own[LEAP]) / 2:  # what was taken for damage has gone again
            own[LEAP], own[LEVEL], miss = 0.0, value - own[OFFSET] - own[SLOPE], 0.0
        elif own[OFFSET] != 0 and abs(miss + own[OFFSET]) < abs(own[OFFSET]) / 2:  # the step has gone again
            own[OFFSET] = 0.0
            own[LEVEL] = value - own[SLOPE]
            miss = 0.0
        else:
            if held == 0 or miss * own[HELD_FIRST] < 0:
                own[HELD_COUNT] = 0
                own[HELD_SUM] = 0.0
                own[HELD_FIRST] = miss
            own[HELD_COUNT] += 1
            own[HELD_SUM] += miss
            if own[HELD_COUNT] < HELD:
                own[LEVEL] += own[SLOPE]
                return np.nan
            if abs(miss) < abs(own[HELD_FIRST]) + allowed:  # it has settled, and is no quickening trend
                own[OFFSET] += own[HELD_SUM] / HELD
                miss -= own[HELD_SUM] / HELD
    own[HELD_COUNT] = 0
    own[HELD_SUM] = 0.0
    own[COUNT] += 1
    if own[COUNT] == 1:
        own[LEVEL] = value
        return value
    largest = LARGEST_RISE if miss > 0 else LARGEST_FALL
    own[largest] = max(own[largest], abs(miss) * (own[COUNT] > SETTLING))
    own[VARIANCE] += (miss * miss - own[VARIANCE]) / min(own[COUNT] - 1, NOISE_MEMORY)
    own[LEVEL] += own[SLOPE] + (1.0 if abs(miss) > allowed else max(LEVEL_GAIN, 2 / own[COUNT])) * miss
    own[SLOPE] += max(SLOPE_GAIN, 2 / own[COUNT] ** 2) * min(max(miss, -allowed), allowed)
    return value - own[OFFSET]
