"""The learned law.

A hidden progress u runs from 0 to 1 at the asset's own rate, which wanders slowly. Wear follows the fleet's
monotone curve g, with the asset's own offsets at either end of life and an autocorrelated error e:

    du   = exp(log_rate + wander) dt + jitter dW
    wear = g(u) + start_offset (1 - g(u)) + end_offset g(u) + e

The last three rows hold the same kinds of error for a sensor's estimate of wear. Jitter and wander run on the
asset's own clock, so a long life is a slow copy of a short one. The errors run on the fleet's: otherwise a
quiet sensor would count as evidence of a long life.

Where history's readings began late, the start of g is a guess. One more row then holds how far off it is for
a new asset, which that asset's first readings show, and which fades as progress nears the known part.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import exp, inlined, kernel, packed
from wearcast.models.core.storable import storable
from wearcast.models.filtering.moves import mean_of
from wearcast.models.filtering.parts import Law
from wearcast.models.laws.learned.deviations import Deviations
from wearcast.models.lifetimes.log_t import Lifetimes

WEAR, PROGRESS, LOG_RATE, WANDER, START_OFFSET, END_OFFSET, SENSOR_ERROR, SENSOR_START, SENSOR_END = range(9)
OFFSET_DOF = 6
FAR_TAIL = 0.02  # share of the particles
# Positions in the constants
_JITTER, _WANDER_SD, _ERROR_SD, _ERROR_MEMORY = range(4)
_SENSOR_SD, _SENSOR_MEMORY, _LEAST_STEP, _WANDER_MEMORY, _UNSEEN, _CURVE = range(4, 10)


@kernel
def _curve_at(curve: Floats, progress: Floats, out: Floats) -> None:
    """Before 0 the curve is level; after 1 it goes on straight."""
    last = curve.size - 2.0
    cells = np.empty(out.size, np.uint32)
    for i in range(out.size):  # apart from the look-ups, which cannot be vectorised
        place = progress[i] * (last + 1) if progress[i] > 0 else 0.0
        cells[i] = np.int32(min(place, last))
        out[i] = place - np.int32(cells[i])
    for i in range(out.size):
        cell = cells[i]
        out[i] = curve[cell] + out[i] * (curve[cell + np.uint32(1)] - curve[cell])


@inlined
def _fade(value: float, lapse: float, sd: float, noise: float) -> float:
    """An Ornstein-Uhlenbeck step of `lapse` times its memory."""
    kept = exp(-lapse)
    return kept * value + sd * np.sqrt(1 - kept * kept) * noise


@kernel
def _add_unseen(cloud: Floats, unseen: float, sign: float, out: Floats) -> None:
    for i in range(out.size if unseen > 0 else 0):
        out[i] += sign * cloud[-1, i] * max(1 - cloud[PROGRESS, i] / unseen, 0.0) ** 2


@kernel
def _advance(cloud: Floats, dt: float, inputs: Floats, constants: Floats, noise: Floats) -> None:
    jitter = constants[_JITTER]
    wander_sd = constants[_WANDER_SD]
    error_sd = constants[_ERROR_SD]
    error_memory = constants[_ERROR_MEMORY]
    wander_memory = constants[_WANDER_MEMORY]
    curve = constants[_CURVE:]
    n = cloud.shape[1]
    wear = cloud[WEAR]
    progress = cloud[PROGRESS]
    wander = cloud[WANDER]
    start = cloud[START_OFFSET]
    end = cloud[END_OFFSET]
    log_rate = cloud[LOG_RATE]
    level = np.empty(n)
    lapse = np.empty(n)
    error = np.empty(n)
    _curve_at(curve, progress, level)
    for i in range(n):
        lapse[i] = exp(log_rate[i]) * dt
        error[i] = wear[i] - level[i] - start[i] * (1 - level[i]) - end[i] * level[i]
    _add_unseen(cloud, constants[_UNSEEN], -1.0, error)
    step = mean_of(error)
    if (
        abs(step) > constants[_LEAST_STEP]
    ):  # the filter has followed a lasting step, which is progress and not error
        for i in range(n):
            progress[i] = _progress_at(curve, level[i] + step / max(1 - start[i] + end[i], 0.1))
            error[i] -= step
    jolts = noise[0]
    turns = noise[1]
    kicks = noise[2]
    for i in range(n):
        progress[i] += lapse[i] * exp(wander[i]) + jitter * np.sqrt(lapse[i]) * jolts[i]
    for i in range(n):
        wander[i] = _fade(wander[i], lapse[i] * (1 / wander_memory), wander_sd, turns[i])
    for i in range(n):
        error[i] = _fade(error[i], dt / error_memory, error_sd, kicks[i])
    _curve_at(curve, progress, level)
    for i in range(n):
        wear[i] = level[i] + start[i] * (1 - level[i]) + end[i] * level[i] + error[i]
    _add_unseen(cloud, constants[_UNSEEN], 1.0, wear)
    if cloud.shape[0] > SENSOR_END:
        error = cloud[SENSOR_ERROR]
        kicks = noise[3]
        sd = constants[_SENSOR_SD]
        memory = constants[_SENSOR_MEMORY]
        for i in range(n):
            error[i] = _fade(error[i], dt / memory, sd, kicks[i])


@kernel
def _progress_at(curve: Floats, level: float) -> float:
    cell = 0
    while cell < curve.size - 2 and curve[cell + 1] < level:
        cell += 1
    return max(cell + (level - curve[cell]) / (curve[cell + 1] - curve[cell]), 0.0) / (curve.size - 1)


@storable("learned-law")
@dataclass(frozen=True)
class LearnedLaw(Law):
    curve: Floats  # g at equal steps of progress from 0 to 1
    lifetimes: Lifetimes
    deviations: Deviations
    start_slope: float = 0.0  # of the start offset on log life: some assets begin partly worn
    sensor: Deviations | None = None
    unseen: float = 0.0  # the progress before which history's readings had not begun

    longest_step = 0.05
    kernel = staticmethod(_advance)

    @property
    def noises(self) -> int:  # type: ignore[override]
        return 4 if self.sensor else 3

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        own = self.deviations
        life = self.lifetimes
        cloud = np.zeros((9 if self.sensor else 6, particles))
        # Wander and jitter spread the lifetimes too, so the rate accounts only for the rest.
        spread = np.sqrt(max(life.spread**2 - own.life_variance(), 0.3 * life.spread**2))
        log_life = spread * _heavy(rng, max(life.dof, 3.0), particles)
        cloud[LOG_RATE] = -life.centre - log_life - own.wander**2 / 2
        far = int(FAR_TAIL * particles)  # so that an asset far from the fleet's rates can be followed
        cloud[LOG_RATE, :far] += np.linspace(-1.5, 1.5, far)
        cloud[WANDER] = own.wander * rng.standard_normal(particles)
        cloud[START_OFFSET] = self.start_slope * log_life + own.start * _heavy(rng, OFFSET_DOF, particles)
        cloud[END_OFFSET] = own.end * rng.standard_normal(particles)
        cloud[START_OFFSET] = np.minimum(cloud[START_OFFSET], 0.9)
        cloud[WEAR] = self.curve[0] + cloud[START_OFFSET] * (1 - self.curve[0])
        cloud[WEAR] += own.error * rng.standard_normal(particles)
        if self.sensor:
            sds = np.array([self.sensor.error, self.sensor.start, self.sensor.end])
            cloud[SENSOR_ERROR:] = sds[:, None] * rng.standard_normal((3, particles))
        if self.unseen:
            cloud = np.vstack([cloud, self.unseen_sd * rng.standard_normal(particles)])
            cloud[WEAR] += cloud[-1]
        return cloud

    @property
    def unseen_sd(self) -> float:
        """Of the level when new: as large as the part of the curve that was guessed."""
        guessed = self.curve[round(self.unseen * (len(self.curve) - 1))] - self.curve[0]
        return float(guessed + 0.1 * self.unseen)

    def constants(self) -> Floats:
        return self._constants

    @cached_property
    def _constants(self) -> Floats:
        own = self.deviations
        sensor = self.sensor or self.deviations
        step = 5 * np.hypot(own.error, own.white) + 0.02
        header = {
            _JITTER: own.jitter,
            _WANDER_SD: own.wander,
            _ERROR_SD: own.error,
            _ERROR_MEMORY: own.memory,
            _SENSOR_SD: sensor.error,
            _SENSOR_MEMORY: sensor.memory,
            _LEAST_STEP: step,
            _WANDER_MEMORY: own.wander_memory,
            _UNSEEN: self.unseen,
        }
        return packed(header, self.curve)


def _heavy(rng: np.random.Generator, dof: float, size: int) -> Floats:
    return rng.standard_t(dof, size).clip(-6, 6)
