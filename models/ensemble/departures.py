"""How far each sensor has lately departed from the asset's own level, from the past alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.preparation.index import Index, Standardiser, fit_standardiser
from wearcast.models.preparation.training import Training

SHORTEST_STEP = 0.005  # of a typical life. A step is the whole number of gaps between readings nearest to it
MEMORIES = np.array([0.3, 1.5, 5.0])  # in steps: of the departures
LEVEL_MEMORY = 20.0
# Standard deviations of history's departures
SIGN_FROM = 1.0
FULL_SIGN = 3.0
MOST_COLUMNS = 200
BASE_TERMS = 4  # 1, the log of age and its square, and the wear
TIME, IS_MISSING, COUNT, LEVEL, DEPARTURES = range(5)  # rows of the state, whose first column is the wear's


@storable("departures")
@dataclass(frozen=True)
class Departures:
    standardiser: Standardiser
    estimate: Index | None  # of the wear, where assets in service have only sensors
    wear_is_measured: bool
    step: float
    readings_per_step: int
    sds: Floats  # (MEMORIES, sensors)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.standardiser.columns, *(self.estimate.columns if self.estimate else ()))

    def follow(
        self, life: Life, running_state: Floats | None, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """A regression's terms at those `rows`, and the state to pass with later readings."""
        rows = np.empty(0, np.int64) if rows is None else rows
        stage_states, running_state = self._memos(life, running_state, rows)
        return self._terms(stage_states, life.time[rows]), running_state

    def terms_now(self, running_state: Floats, age: float) -> Floats:
        return self._terms(running_state[None], np.array([age]))[0]

    def missing(self, running_state: Floats) -> set[str]:
        """The sensors that the last reading lacked."""
        return {self.standardiser.columns[k] for k in np.flatnonzero(running_state[IS_MISSING, 1:])}

    def _memos(self, life: Life, running_state: Floats | None, rows: Ints) -> tuple[Floats, Floats]:
        wear = self.estimate.of(life) if self.estimate else life.wear
        values = np.column_stack([wear, self.standardiser.of(life)]).clip(-10, 10)
        running_state = (
            np.zeros((DEPARTURES + len(MEMORIES), values.shape[1]))
            if running_state is None
            else running_state.copy()
        )
        stage_states = np.empty((len(rows), *running_state.shape))
        _follow(np.array(life.time), values, self.step, running_state, rows, stage_states)
        return stage_states, running_state

    def _terms(self, stage_states: Floats, age: Floats) -> Floats:
        """BASE_TERMS, then from 0 to 1 each sensor's rise and its fall, over each memory."""
        log_age = np.log(age + self.step)
        # An index of the sensors would hold the signs themselves, so only its slow level counts as wear.
        wear = stage_states[:, LEVEL, 0] + self.wear_is_measured * stage_states[:, DEPARTURES, 0]
        base = [np.ones(len(age)), log_age, log_age**2, wear]
        scores = (stage_states[:, DEPARTURES:, 1:] / self.sds).reshape(len(age), self.sds.size)
        signs = (np.hstack([scores, -scores]) - SIGN_FROM) / (FULL_SIGN - SIGN_FROM)
        return np.column_stack([*base, signs.clip(0, 1)])


def fit_departures(training: Training, lives: Sequence[Life]) -> Departures | None:
    """None without sensors that were read more than once."""
    columns = training.features(MOST_COLUMNS)
    gaps = np.concatenate([np.diff(life.time) for life in lives])
    if not (columns and gaps.any()):
        return None
    gap = float(np.median(gaps[gaps > 0]))
    count = max(round(SHORTEST_STEP / gap), 1)
    unscaled = Departures(
        standardiser=fit_standardiser(training.lives, columns),
        estimate=training.estimate,
        wear_is_measured=not (training.wear_is_index or training.wear_is_offline),
        step=count * gap,
        readings_per_step=count,
        sds=np.empty(0),
    )
    sample = lives[:: len(lives) // 200 + 1]
    stage_states = np.concatenate(
        [unscaled._memos(life, None, np.arange(0, len(life), count))[0] for life in sample]
    )
    return replace(unscaled, sds=np.maximum(stage_states[:, DEPARTURES:, 1:].std(axis=0), 1e-3))


@kernel
def _follow(
    time: Floats, values: Floats, step: float, running_state: Floats, rows: Ints, stage_states: Floats
) -> None:
    """Advances `running_state`, and copies it to `stage_states` at `rows`. A missing value departs by 0."""
    copied = 0
    for k in range(time.size):
        steps = (time[k] - running_state[TIME, 0]) / step
        running_state[TIME, 0] = time[k]
        level_kept = np.exp(-steps / LEVEL_MEMORY)
        gains = 1 - np.exp(-steps / MEMORIES)
        for j in range(values.shape[1]):
            miss = 0.0
            running_state[IS_MISSING, j] = np.isnan(values[k, j])
            running_state[COUNT, j] *= level_kept
            if not running_state[IS_MISSING, j]:
                miss = values[k, j] - running_state[LEVEL, j] if running_state[COUNT, j] > 0 else 0.0
                running_state[COUNT, j] += 1
                running_state[LEVEL, j] += (values[k, j] - running_state[LEVEL, j]) / running_state[COUNT, j]
            for m in range(len(MEMORIES)):
                running_state[DEPARTURES + m, j] += gains[m] * (miss - running_state[DEPARTURES + m, j])
        if copied < rows.size and rows[copied] == k:
            for i in range(len(running_state)):
                for j in range(running_state.shape[1]):
                    stage_states[copied, i, j] = running_state[i, j]
            copied += 1
