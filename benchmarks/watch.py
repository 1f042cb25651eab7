"""`watch` on whole real lives and on simulated noise: WEARCAST_DATA=... python benchmarks/watch.py"""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import wearcast
from wearcast.models.core.lives import Life
from wearcast.models.watch.condition import watch_life
from wearcast.models.watch.options import WatchOptions

EARLY, LATE = (0.1, 0.2, 0.3, 0.4), 0.97  # shares of a life
LOOKS = 3000


def real_sets(data):
    xjtu = pd.read_csv(data / "xjtu/features.csv").drop(columns="condition")
    yield "XJTU-SY", xjtu.rename(columns={"bearing": "asset", "minute": "time"})
    yield "Paderborn", pd.read_parquet(data / "lives/paderborn_vibration.parquet")
    yield "IMS", pd.read_parquet(data / "lives/ims_bearings.parquet")
    yield "FEMTO", wearcast.features(data / "femto", format="femto")
    yield "production line", pd.read_parquet(data / "lives/production_plant.parquet")
    yield "turning tools", pd.read_parquet(data / "lives/vicomtech_turning.parquet").drop(columns="wear")
    cutters = pd.read_csv(data / "phm2010/features.csv")
    yield "milling cutters", cutters.rename(columns={"cutter": "asset", "cut": "time"})
    yield "batteries", pd.read_parquet(data / "lives/battery_xjtu.parquet")
    yield "turbofans, simulated", pd.read_parquet(data / "lives/cmapss_fd003.parquet")


def score(name, table):
    ends = table.groupby("asset")["time"].transform("max")
    found = {share: wearcast.watch(table[table["time"] <= share * ends]) for share in (*EARLY, LATE)}
    alarms = {share: set(one["asset"][one["condition"] == "alarm"]) for share, one in found.items()}
    early = set().union(*(alarms[share] for share in EARLY))
    late = found[LATE]["condition"].value_counts().to_dict()
    print(f"{name}: {len(found[LATE])} lives, {len(early)} early alarms; at {LATE:.0%}: {late}")
    for row in found[EARLY[-1]].itertuples():
        if row.asset in early:
            print(f"    {row.asset} at {EARLY[-1]:.0%}: {row.signs}")


def sound_sensors(name, draw):
    rng, found = np.random.default_rng(0), Counter()
    for count in rng.integers(21, 400, LOOKS):
        life = Life("", np.arange(1.0 * count), np.full(count, np.nan), {"s": 50 + draw(rng)[-count:]})
        found[watch_life(life, WatchOptions()).condition] += 1
    report(name, found)


def sound_machines(restart_sd):
    """Ten levels of vibration that run in and follow three speeds. Each restart shifts them all a little."""
    rng, found = np.random.default_rng(0), Counter()
    for count in rng.integers(21, 1000, LOOKS):
        time = np.arange(1.0 * count)
        run = np.cumsum(rng.random(count) < 0.01)
        rpm = rng.choice([1000, 1500, 1800], count + 1)[run] * rng.normal(1, 0.002, count)
        shared = rng.normal(0, restart_sd, count + 1)[run] + rng.normal(0, 0.1) * np.exp(-time / 20)
        sensors = {
            f"rms_{k}": rpm ** rng.uniform(1, 2) * np.exp(shared + rng.normal(0, sd, count))
            for k, sd in enumerate(np.geomspace(0.005, 0.1, 10))
        }
        life = Life("", time, np.full(count, np.nan), sensors | {"rpm": rpm})
        found[watch_life(life, WatchOptions()).condition] += 1
    report(f"machines whose restarts shift them by {restart_sd:.0%}", found)


def report(name, found):
    print(f"{name}: {found['changed'] / LOOKS:.2%} changed, {found['alarm'] / LOOKS:.2%} in alarm")


def wandering(alike):
    return lambda rng: lfilter([np.sqrt(1 - alike**2)], [1, -alike], rng.normal(size=1000))


if __name__ == "__main__":
    for each in real_sets(Path(os.environ["WEARCAST_DATA"])):
        score(*each)
    sound_sensors("heavy tails", lambda rng: rng.standard_t(3, 400))
    for alike in (0, 0.5, 0.9, 0.99):
        sound_sensors(f"correlation {alike}", wandering(alike))
    for restart_sd in (0, 0.1):
        sound_machines(restart_sd)
