"""How often diagnosis is right on simulated machines: python benchmarks/diagnosis_trials.py [TRIALS] [METHOD]

Each trial draws a geometry, speed, rate, length, slip, error in the stated speed and a set of disturbances.
"""

import sys
from collections import Counter

import numpy as np

from wearcast.models.diagnosis.diagnose import diagnose
from wearcast.models.diagnosis.simulation import DISTURBANCES, SimulatedMachine
from wearcast.models.features.bearing import Bearing

CASES = ("none", "outer", "none", "inner", "none", "element", "none", "cage")


def draw_trial(seed):
    """The true fault, the machine, its recording and the speed that the user states."""
    rng = np.random.default_rng((seed, 2))
    bearing = Bearing(int(rng.integers(7, 20)), rng.uniform(0.12, 0.28), 1.0, rng.choice((0, 0, 15, 40)))
    rpm = float(np.exp(rng.uniform(np.log(300), np.log(6000))))
    rates = [rate for rate in (5120, 12_000, 25_600, 48_000) if 150 < rate * 60 / rpm < 2500]
    machine = SimulatedMachine(
        bearing.orders,
        rpm,
        rate=rng.choice(rates),
        seconds=rng.uniform(40, 250) * 60 / rpm,
        wander=rng.choice((0, 0.001, 0.003)),
        slip=rng.uniform(-0.02, 0.015),
        jitter=rng.choice((0, 0.005, 0.01, 0.02)),
    )
    fault = CASES[seed % len(CASES)]
    disturbances = [name for name in DISTURBANCES if rng.random() < 0.35]
    signal = machine.record(fault, rng.uniform(-10, 5), disturbances, seed)
    # Only a recording that holds the shaft's own tones can correct a speed that is far off.
    error = rng.uniform(-1, 1) * (0.03 if "shaft" in disturbances else 0.005)
    return fault, machine, signal, rpm * (1 + error)


def main(trials=200, method="auto"):
    counts = Counter()
    for seed in range(int(trials)):
        fault, machine, signal, stated_rpm = draw_trial(seed)
        counts[fault, diagnose(signal, machine.rate, stated_rpm, machine.orders, method=method).fault] += 1
    names = list(dict.fromkeys(CASES))
    print("true \\ said", *(f"{name:>8}" for name in names))
    for true in names:
        print(f"{true:<11}", *(f"{counts[true, said]:>8}" for said in names))


if __name__ == "__main__":
    main(*sys.argv[1:])
