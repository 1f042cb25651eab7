"""Simulated vibration of a machine whose bearing is sound or has a known defect."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.features.bearing import FaultOrders

DISTURBANCES = ("shaft", "gears", "mains", "knocks", "rub", "bursts")


@dataclass(frozen=True)
class SimulatedMachine:
    """White noise of unit variance, plus whichever defect and disturbances are asked for."""

    orders: FaultOrders
    rpm: float = 1500.0
    rate: float = 20_000.0
    seconds: float = 4.0
    wander: float = 0.0  # share by which the speed swings
    slip: float = 0.0  # share by which the defect strikes more often than calculated
    jitter: float = 0.01  # spread of the time between two strikes, as a share of it

    def record(
        self, fault: str = "none", snr_db: float = 0.0, disturbances: Collection[str] = (), seed: int = 0
    ) -> Floats:
        """`snr_db` is the defect's power over that of the white noise."""
        rng = np.random.default_rng(seed)
        time = np.arange(round(self.seconds * self.rate)) / self.rate
        speed = 1 + self.wander * np.sin(2 * np.pi * (time / self.seconds + rng.random()))
        turns = np.cumsum(speed) * self.rpm / 60 / self.rate
        signal = rng.standard_normal(len(time))
        if fault != "none":
            signal += 10 ** (snr_db / 20) * _unit(self._defect(fault, turns, rng))
        for name in disturbances:
            signal += rng.uniform(0.5, 3) * _unit(self._disturbance(name, time, turns, rng))
        return signal

    def _defect(self, fault: str, turns: Floats, rng: np.random.Generator) -> Floats:
        order = self.orders.frequencies(60)[fault] * (1 + self.slip)
        at = np.cumsum(1 + self.jitter * rng.standard_normal(int(turns[-1] * order) + 1)) / order
        # An inner race carries its defect through the load zone once a turn, an element once a cage turn.
        passes = {"inner": 1.0, "element": self.orders.cage}.get(fault, 0.0)
        load = (0.6 + 0.4 * np.cos(2 * np.pi * passes * at)) ** 2
        return self._ring(np.searchsorted(turns, at), load * rng.lognormal(0, 0.2, len(at)), len(turns), rng)

    def _disturbance(self, name: str, time: Floats, turns: Floats, rng: np.random.Generator) -> Floats:
        count = len(time)
        if name == "shaft":
            return _harmonics(turns, 12, rng)
        if name == "gears":  # mesh tones, modulated by this shaft and by the mating one
            teeth, mating = rng.integers(17, 60, 2)
            swing = 1 + 0.3 * _harmonics(turns, 3, rng) + 0.3 * _harmonics(turns * teeth / mating, 3, rng)
            return swing * _harmonics(teeth * turns, 3, rng)
        if name == "mains":  # hum, and a drive's noise that swells twice a cycle
            cycles = rng.choice((50, 60)) * rng.uniform(0.9995, 1.0005) * time
            return _harmonics(cycles, 7, rng) + np.sin(2 * np.pi * cycles) ** 8 * rng.standard_normal(count)
        if name == "knocks":
            knocks = rng.integers(1, int(40 * self.seconds) + 2)
            return self._ring(rng.integers(0, count, knocks), rng.lognormal(0, 1, knocks), count, rng)
        if name == "rub":  # a strike once a turn, or once for each vane of an impeller
            at = np.arange(0, turns[-1], 1 / rng.choice((1, 1, 3, 5, 6, 7)))
            once_a_turn = 0.2 * np.sin(2 * np.pi * turns)
            return _unit(self._ring(np.searchsorted(turns, at), np.ones(len(at)), count, rng)) + once_a_turn
        if name == "bursts":  # flow noise that comes and goes
            loudness = np.interp(time, np.linspace(0, self.seconds, 25), rng.lognormal(0, 1.2, 25))
            return loudness * rng.standard_normal(count)
        raise ValueError(f"No disturbance is called {name!r}.")

    def _ring(self, at: Ints, force: Floats, count: int, rng: np.random.Generator) -> Floats:
        """The response of one damped resonance to strikes at the samples `at`."""
        strikes = np.bincount(at, force, count)[:count].astype(np.float64)
        phase = 2 * np.pi * rng.uniform(0.1, 0.4) * np.arange(400)
        return np.convolve(strikes, np.exp(-rng.uniform(0.02, 0.08) * phase) * np.sin(phase))[:count]


def _harmonics(cycles: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Random harmonics of a rotation, as far as they stay below half the sampling rate."""
    total = np.zeros(len(cycles))
    for number in range(1, min(count, int(0.5 / (cycles[1] - cycles[0]))) + 1):
        total += rng.uniform(0.3, 1) / number * np.sin(2 * np.pi * (number * cycles + rng.random()))
    return total


def _unit(signal: Floats) -> Floats:
    return signal / max(float(signal.std()), 1e-12)
