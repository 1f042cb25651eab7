"""Small simulated fleets with known lives."""

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life

THRESHOLD = 50.0


def s_shaped(stage):
    return 0.55 * stage + 0.25 * (1 - np.exp(-12 * stage)) + 0.2 * stage**6


def worn(name, length, rng, *, until=1.08, shape=lambda stage: stage**1.5, noise=0.3, step=2.0):
    """Wear from 10 to the threshold in `length`, with a sensor that follows it and one that does not."""
    time = np.arange(0, until * length, step)
    wear = 10 + 40 * shape(time / length)
    sensors = {
        "force": 100 + rng.normal(0, 2) + 3 * wear + rng.normal(0, 3, len(time)),
        "hum": rng.normal(0, 1, len(time)),
    }
    return Life(name, time, wear + rng.normal(0, noise, len(time)), sensors)


def history(count=12, seed=0, **how):
    rng = np.random.default_rng(seed)
    return [worn(f"h{k:02d}", 100 * rng.lognormal(0, 0.25), rng, **how) for k in range(count)]


def bearing(name, quiet_for, rng, lasts=None):
    """Flat vibration, then a fast rise to failure."""
    lasts = lasts or 30 * rng.lognormal(0, 0.2)
    time = np.arange(1.0, quiet_for + lasts)
    rise = np.maximum(time - quiet_for, 0) / lasts
    rms = rng.lognormal(0, 0.1) * np.exp(2 * np.sqrt(rise) + rng.normal(0, 0.05, len(time)))
    return Life(name, time, np.full(len(time), np.nan), {"rms": rms})


def table(lives):
    frames = [
        pd.DataFrame({"asset": life.name, "time": life.time, "wear": life.wear, **life.sensors})
        for life in lives
    ]
    return pd.concat(frames, ignore_index=True).dropna(axis="columns", how="all")
