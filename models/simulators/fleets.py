"""Simulated fleets of every kind that we could think of, each with a law, a scatter and a gauge of its own.

Wear is the sum of a run-in, a steady part and a final rise, and fails at 1. Lives differ in pace and in each
part, alone or in groups. Progress wanders or comes in fits and starts. The readings show wear itself, or only
a sign of it. Clues are other sensors, which may or may not tell how a life differs.

A network will learn from any accident that gives a life's length away. So neither the interval between
readings nor the pace of a sensor's errors may follow from it, except in fleets that say so.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats

STAGES = np.append(np.linspace(0, 1.5, 150, endpoint=False), np.geomspace(1.5, 6, 50))  # 1: a usual end
MOST_READINGS = 800  # of the longest life
TRAITS = 12  # the last four touch only the clues
MOST_COMPONENTS = 4
CLUE_SD = 0.2


@dataclass(frozen=True)
class Fleet:
    paths: list[tuple[Floats, Floats]]  # times, and the wear and any clues, to the first reading past the end
    ends: Floats
    is_measured: bool  # a life ends when its readings reach 1


class _Dice:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def chance(self, chance: float) -> bool:
        return self.rng.random() < chance

    def size(self, low: float, high: float, chance: float = 1.0) -> float:
        """Even in its log, or else 0."""
        return low * (high / low) ** self.rng.random() * self.chance(chance)

    def drift(self, lives: int, memory: float, is_smooth: bool = False) -> Floats:
        """Stationary with unit variance, at each stage."""
        from scipy.signal import lfilter

        kept = np.exp(-STAGES[1] / memory)
        kicks = self.rng.standard_normal((lives, len(STAGES)))
        kicks[:, 1:] *= np.sqrt(1 - kept**2)
        drift = lfilter([1], [1, -kept], kicks)
        return lfilter([0.2], [1, -0.8], drift, zi=0.8 * drift[:, :1])[0] if is_smooth else drift

    def steps(self, lives: int) -> Floats:
        """A level that now and then changes at once, as when a machine is set up anew."""
        shape = lives, len(STAGES)
        changes = self.rng.random(shape) < self.size(0.004, 0.1)
        since = np.maximum.accumulate(changes * np.arange(len(STAGES)), axis=1)
        levels = np.take_along_axis(self.rng.standard_t(3, shape), since, axis=1)
        return levels - levels[:, :1] * self.chance(0.5)

    def timed(self, errors: Floats, time: Floats) -> Floats:
        """Errors at each stage, made to run on the fleet's clock in most fleets."""
        if self.chance(0.25):
            return errors
        return np.array([np.interp(own, STAGES, error) for own, error in zip(time, errors, strict=True)])

    def wave(self, at: Floats) -> Floats:
        """One smooth function that all lives share."""
        rates = self.rng.uniform(2, 14, 2)
        phases = self.rng.uniform(0, 7, 2)
        return np.sin(rates[0] * at + phases[0]) + np.sin(rates[1] * at + phases[1]) / 2


def simulate_fleet(rng: np.random.Generator, lives: int) -> Fleet:
    dice = _Dice(rng)
    is_measured = dice.chance(0.62)
    variety = dice.size(0.05, 1.0) if is_measured else dice.size(0.12, 1.2)
    traits = _traits(dice, lives)
    spread = variety * dice.size(0.3, 1.4 if dice.chance(0.9) else 2.5)
    if not is_measured and dice.chance(0.25):  # fatigue, whose lives scatter widely however alike the parts
        spread = rng.uniform(0.5, 1.3)
    time = np.exp(spread * traits[0]) * STAGES
    progress, log_rate = _progress(dice, time, traits, variety)
    wear = _wear(dice, time, progress, traits, variety, is_measured)
    if dice.chance(0.2):  # a few lives go wrong in another way
        is_odd = rng.random((lives, 1)) < dice.size(0.04, 0.3)
        other = _wear(dice, time, _progress(dice, time, traits, variety)[0], traits, variety, is_measured)
        wear = wear + is_odd * rng.uniform(0.3, 1) * (other - wear)
        time = time * np.exp(is_odd * spread * rng.normal(0, 1.5))
    covariates = (
        _covariates(dice, time, wear, log_rate, traits) if dice.chance(0.5 if is_measured else 0.85) else []
    )
    if is_measured:
        return _read(dice, time, wear + _errors(dice, time, wear, traits, 1.0), covariates, None)
    ends = np.array([_crossing(*path) for path in zip(time, wear, strict=True)])
    if dice.chance(0.2):  # some fail with no warning
        ends *= np.where(rng.random(lives) < rng.uniform(0.05, 0.6), rng.uniform(0.3, 1, lives), 1)
    clarity = rng.random() if dice.chance(0.2) else 1.0
    sign = np.minimum(wear, 2)
    if plateau := dice.size(0.2, 0.9, 0.25):  # first damage shows at once, and may then last for long
        shows_at = rng.random((lives, 1)) ** dice.size(0.5, 3) * ends[:, None]
        shown = (time - shows_at) / (shows_at * dice.size(0.02, 0.5) + 1e-9)
        sign = (1 - plateau) * sign + plateau * shown.clip(0, 1) * np.exp(0.4 * traits[10])
    sign *= np.exp(dice.size(0.03, 0.7) * traits[7]) * clarity
    sign += _errors(dice, time, sign, traits, dice.size(1.5, 6) / (clarity + 0.3))
    sign += dice.size(0.03, 0.3, 0.5) * traits[5] * (1 - sign.clip(0, 1) * dice.chance(0.6))
    sign += dice.size(0.03, 0.25, 0.3) / (clarity + 0.25) * dice.timed(dice.steps(lives), time)
    sign += dice.size(0.1, 0.6, 0.15) * (rng.normal() + traits[8] / 2) * np.exp(-time / dice.size(0.01, 0.08))
    return _read(dice, time, sign.clip(-0.75, 2.5), covariates, ends)


def _traits(dice: _Dice, lives: int) -> Floats:
    """Shape (TRAITS, lives, 1), each about standard. The first sets the length of life."""
    rng = dice.rng
    traits = rng.standard_t(dice.size(4, 60), (TRAITS, lives)).clip(-4, 4)
    if dice.chance(0.4):
        skewed = (np.log(rng.exponential(size=lives)) + np.euler_gamma) / 1.28
        traits[0] = skewed.clip(-4, 4) * (1 if dice.chance(0.6) else -1)
    if dice.chance(0.35):
        groups = rng.integers(2, 7)
        within = dice.size(0.08, 0.7)
        centres = rng.standard_normal((TRAITS, groups))
        traits = within * traits + centres[:, rng.integers(groups, size=lives)]
    tie = rng.uniform(-1, 1, (TRAITS - 1, 1)) * (rng.random((TRAITS - 1, 1)) < 0.5)
    traits[1:] = tie * traits[0] + np.sqrt(1 - tie**2) * traits[1:]
    return traits[..., None]


def _progress(dice: _Dice, time: Floats, traits: Floats, variety: float) -> tuple[Floats, Floats]:
    """And the log of its rate."""
    lives = len(time)
    steps = np.diff(STAGES, prepend=0)
    log_rate = variety * dice.size(0.2, 1.5, 0.85) * dice.drift(lives, dice.size(0.03, 1), dice.chance(0.5))
    if season := dice.size(0.1, 0.7, 0.2):
        log_rate += season * dice.wave(time + dice.size(0.1, 1, 0.5) * traits[6])
    steps = steps * np.exp(log_rate - log_rate.var() / 2)
    if fits := dice.size(0.001, 0.15, 0.3):
        steps = steps * dice.rng.gamma(STAGES[1] / fits, fits / STAGES[1], steps.shape)
    head_start = variety * dice.size(0.05, 0.6, 0.25) * np.exp(0.6 * traits[5])
    return np.cumsum(steps, axis=1) + np.minimum(head_start, 0.6), log_rate


def _wear(
    dice: _Dice, time: Floats, progress: Floats, traits: Floats, variety: float, is_measured: bool
) -> Floats:
    rng = dice.rng

    def varied(trait: int) -> Floats:
        return np.exp(min(variety * dice.size(0.15, 2, 0.75), 0.9) * traits[trait])

    def clock() -> Floats:
        """A part may run alike in all lives, so that it says nothing of their lengths."""
        return time * progress / np.maximum(STAGES, 1e-9) if dice.chance(0.3) else progress

    run_in, steady, rise = rng.dirichlet([1, 1.5, 1.5]) * (rng.random(3) < [0.4, 0.75, 0.7]) + [0, 0.01, 0]
    if dice.chance(0.05 if is_measured else 0.4):  # quiet for long, as a bearing is
        run_in = run_in / 5
        steady = steady / 5
        rise = 1
    run_in *= -0.4 * min((steady + rise) / (run_in + 1e-9), 1) if dice.chance(0.15) else 1
    settling = dice.size(0.02, 0.6)
    power = dice.size(0.5, 1.6) if dice.chance(0.5) else 1.0
    wear = run_in * varied(1) * -np.expm1(-clock() / settling) + steady * varied(2) * clock() ** power
    if dice.chance(0.55):
        steepness = dice.size(1, 12) * varied(3) ** 0.5
        risen = np.expm1(np.minimum(steepness * progress, steepness + 5)) / np.expm1(steepness)
    else:
        lasting = np.minimum(
            dice.size(0.04, 0.8) * varied(3) * np.exp(dice.size(0.1, 0.8, 0.5) * traits[4]), 1
        )
        risen = (np.maximum(progress - 1 + lasting, 0) / lasting) ** dice.size(0.6, 3)
    wear = (wear + rise * risen) / (run_in + steady + rise)
    if bends := dice.size(0.01, 0.07, 0.3):
        wear += bends * dice.wave(wear if dice.chance(0.6) else time) * np.minimum(5 * progress, 1)
    if walk := variety * dice.size(0.03, 0.4, 0.25):
        wear += walk * np.cumsum(np.sqrt(STAGES[1]) * rng.standard_normal(wear.shape), axis=1)
    return np.minimum(wear + (STAGES / 4.5) ** 8, 5)


def _errors(dice: _Dice, time: Floats, wear: Floats, traits: Floats, size: float) -> Floats:
    """Those that last for more than one reading."""
    from scipy.signal import lfilter

    level = wear.clip(0, 1)
    errors = dice.size(0.004, 0.12, 0.8) * traits[5] * (1 - level * dice.chance(0.5))
    growth = 0.2 + 2 * level if dice.chance(0.3) else 1
    growth = growth * np.exp(dice.size(0.2, 0.8, 0.4) * traits[9])
    drift = dice.timed(dice.drift(len(wear), dice.size(0.01, 0.4)), time)
    errors = errors + dice.size(0.002, 0.05, 0.7) * growth * drift
    if relief := dice.size(0.01, 0.12, 0.15):  # a rest gives some of it back for a while
        shape = (1 if dice.chance(0.4) else len(wear), len(STAGES))
        rests = dice.rng.exponential(size=shape) * (dice.rng.random(shape) < dice.size(0.02, 0.15))
        rests = lfilter([1], [1, -dice.rng.uniform(0.5, 0.92)], rests)
        errors = errors - relief * dice.timed(np.broadcast_to(rests, wear.shape), time)
    return size * errors


def _covariates(dice: _Dice, time: Floats, wear: Floats, log_rate: Floats, traits: Floats) -> list[Floats]:
    rng = dice.rng
    covariates = []
    level = wear.clip(-0.5, 1.5)
    telling = dice.size(0.3, 6, 0.75)
    unsteady = dice.size(0.05, 1.5)
    for _ in range(min(int(rng.integers(1, 3 * MOST_COMPONENTS)), MOST_COMPONENTS)):
        loadings = rng.standard_normal(TRAITS) * np.append(telling * (rng.random(8) < 0.35), np.ones(4))
        loadings[0] = telling * rng.standard_normal()
        own = np.tensordot(loadings / np.linalg.norm(loadings), traits, 1)
        own = own + dice.size(0.2, 1.5, 0.3) * dice.wave(traits[0] / 6)
        clue = own * (1 + rng.uniform(-1, 3) * dice.chance(0.4) * level)
        errors = unsteady * dice.drift(len(wear), dice.size(0.03, 0.6))
        clue += dice.timed(errors + dice.size(0.3, 2, 0.3) * dice.steps(len(wear)), time)
        clue += dice.size(0.3, 4, 0.4) * rng.standard_normal() * level ** rng.integers(1, 4)
        clue += dice.size(0.3, 2, 0.15) * rng.standard_normal() * log_rate / (log_rate.std() + 1e-9)
        clue += dice.size(0.5, 4, 0.4) * rng.standard_t(2.5, (len(wear), 1)) * level ** rng.integers(1, 4)
        typical = np.median(abs(clue[:, :100] - np.median(clue[:, :100]))) + clue[:, :100].std() / 2
        covariates.append(clue * CLUE_SD * dice.size(0.7, 1.6) / typical)
    return covariates


def _read(dice: _Dice, time: Floats, values: Floats, covariates: list[Floats], ends: Floats | None) -> Fleet:
    rng = dice.rng
    noise = dice.size(0.0005, 0.06) if ends is None else dice.size(0.005, 0.25)
    interval = 1 / dice.size(5 if ends is None else 12, 200)
    dof = dice.size(3, 30)
    growth = dice.size(0.5, 3, 0.25)
    is_uneven = dice.chance(0.25)
    first = int(dice.chance(0.5))
    reached = (
        np.array([_crossing(*path) for path in zip(time, values - 0.1, strict=True)])
        if ends is None
        else ends
    )
    intervals = np.full(len(time), max(interval, reached.max() / MOST_READINGS))
    if dice.chance(0.12):  # a life that is expected to be short is read more often
        intervals = interval * time[:, 100] * rng.lognormal(0, 0.4, len(time))
    roughness = np.exp(dice.size(0.2, 1, 0.3) * rng.standard_normal(len(time)))
    paths = []
    found = []
    for k, (own, value, end, step) in enumerate(zip(time, values, reached, intervals, strict=True)):
        gaps = np.ones(int(1.2 * end / step) + 4)
        gaps[0] = first
        ages = step * np.cumsum(gaps * rng.uniform(0.3, 1.7, len(gaps)) if is_uneven else gaps)
        read = np.interp(ages, own, value)
        sd = noise * roughness[k] * (1 + growth * read.clip(0, 1)) / (1 + growth / 2)
        read += sd * rng.standard_t(dof, len(ages))
        found.append(_crossing(ages, read) if ends is None else end)
        stop = max(np.searchsorted(ages, found[-1]) + (ends is None), 2)
        columns = [read[:stop], *(np.interp(ages[:stop], own, clue[k]) for clue in covariates)]
        paths.append((ages[:stop], np.column_stack(columns)))
    if ends is None:  # as the product does, take a new asset's wear for 0
        start = min(np.median([read[0, 0] for _, read in paths]), 0.5)
        for _, read in paths:
            read[:, 0] = (read[:, 0] - start) / (1 - start)
    return Fleet(paths, np.maximum(found, 1e-3), ends is None)


def _crossing(time: Floats, wear: Floats) -> float:
    at = int(np.argmax(wear[1:] >= 1)) + 1
    if wear[at] < 1:
        return float(time[-1])
    share = (1 - wear[at - 1]) / max(wear[at] - wear[at - 1], 1e-9)
    return float(time[at - 1] + min(max(share, 0.1), 1) * (time[at] - time[at - 1]))
