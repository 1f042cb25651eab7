"""`watch` on real and simulated machines: WEARCAST_DATA=... python benchmarks/watch.py [PART ...]

The parts are lives, faults, buses and noise.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from real_sets import path_of, table_of
from scipy.signal import lfilter

import wearcast
from wearcast.models.core.lives import Life
from wearcast.models.watch.condition import watch_life
from wearcast.models.watch.normal import FIRST_VERDICT
from wearcast.models.watch.options import WatchOptions
from wearcast.models.watch.peers import compare_with_peers
from wearcast.tasks.dataset.lives import lives_of

EARLY = (0.1, 0.2, 0.3, 0.4)  # shares of a life
LATE = 0.97
MONTH = 30  # days
SIMULATED_ASSETS = 40
DAY = pd.Timedelta(days=1)


def condition(life, age=np.inf):
    return watch_life(life.until(age), WatchOptions())


def real_sets():
    xjtu = pd.read_csv(path_of("xjtu/features.csv")).drop(columns="condition")
    yield "XJTU-SY", xjtu.rename(columns={"bearing": "asset", "minute": "time"})
    yield "Paderborn", table_of("paderborn_vibration")
    yield "IMS", table_of("ims_bearings")
    yield "FEMTO", wearcast.features(path_of("femto"), format="femto")
    yield "production line", table_of("production_plant")
    yield "turning tools", table_of("vicomtech_turning").drop(columns="wear")
    cutters = pd.read_csv(path_of("phm2010/features.csv"))
    yield "milling cutters", cutters.rename(columns={"cutter": "asset", "cut": "time"})
    yield "batteries", table_of("battery_xjtu")
    yield "turbofans, simulated", table_of("cmapss_fd003")


def whole_lives():
    for name, table in real_sets():
        lives = lives_of(table.astype({"asset": str}))
        early = [[condition(life, share * life.time[-1]).condition for share in EARLY] for life in lives]
        late = Counter(condition(life, LATE * life.time[-1]).condition for life in lives)
        alarms = sum("alarm" in looks for looks in early)
        print(f"{name}: {len(lives)} lives, {alarms} with an early alarm; at {LATE:.0%}: {dict(late)}")


def provoked_faults():
    """Each run of the pump loop, just before its fault and 60% into it; and all of the sound run."""
    table = pd.read_parquet(path_of("plants/pump_loop.parquet"))
    faults = pd.read_csv(path_of("plants/pump_loop_faults.csv"), parse_dates=["start", "end"])
    first = table["time"].min()
    runs = {life.name: life for life in lives_of(table.assign(time=(table["time"] - first) / DAY))}
    for label, share in (("before the fault", 0.0), ("during it", 0.6)):
        ages = (faults["start"] + share * (faults["end"] - faults["start"]) - first) / DAY - 1e-9
        found = Counter(
            condition(runs[name], age).condition for name, age in zip(faults["asset"], ages, strict=True)
        )
        print(f"pump loop, {label}: {dict(found)}")
    sound = runs["healthy"]
    looks = [condition(sound, age).condition for age in sound.time[60::60]]
    print(f"pump loop, sound run, a look each minute: {dict(Counter(looks))}; {alerts(looks)} alerts")


def alerts(looks):
    """An alarm is sent once, and again only after the asset has been normal or learning."""
    count = 0
    is_sent = False
    for look in looks:
        count += look == "alarm" and not is_sent
        is_sent = look == "alarm" or (is_sent and look not in ("normal", "learning"))
    return count


def bus_lives():
    """Each with its end and whether it ended in a repair. Time is in days, the same for all."""
    table = pd.read_parquet(path_of("plants/buses.parquet"))
    orders = pd.read_csv(path_of("plants/buses_orders.csv"), parse_dates=["time"]).sort_values("time")
    orders = orders[orders["event"] != "ignore"]
    first = table["time"].min()
    for bus in lives_of(table.assign(time=(table["time"] - first) / DAY)):
        own = orders[orders["asset"] == bus.name]
        ends = [*zip((own["time"] - first) / DAY, own["event"], strict=True), (bus.time[-1], "")]
        start = -np.inf
        for end, event in ends:
            if len(life := bus.after(start).until(end)):
                yield life, end, event in ("failed", "renewed")
            start = end


def buses():
    """The whole fleet is looked at each week, and at the last reading before each repair."""
    lives = list(bus_lives())
    last_days = {
        k: life.time[-1]
        for k, (life, end, failed) in enumerate(lives)
        if failed and len(life) > MONTH and end - life.time[-1] <= MONTH
    }
    weeks = np.arange(0, max(end for _, end, _ in lives), 7.0).tolist()
    sound = {k: [] for k in range(len(lives))}
    failing = []
    for day in sorted({*weeks, *last_days.values()}):
        running = [
            k for k, (life, end, _) in enumerate(lives) if end >= day and len(life.until(day).after(day - 7))
        ]
        found = [condition(lives[k][0], day) for k in running]
        standings = compare_with_peers([one.levels for one in found])
        for k, one, standing in zip(running, found, standings, strict=True):
            if last_days.get(k) == day:
                failing.append((one.condition, standing.peers))
            elif day in weeks and lives[k][1] - day > 3 * MONTH:
                sound[k].append((one.condition, standing.peers))
    for label, looks in (
        ("sound", [look for own in sound.values() for look in own]),
        ("before a repair", failing),
    ):
        print(f"buses, {label}: {len(looks)} looks, {dict(Counter(look for look, _ in looks))}")
        print(f"    against peers: {dict(Counter(peers for _, peers in looks))}")
        print(f"    in alarm or apart: {sum(look == 'alarm' or peers == 'apart' for look, peers in looks)}")
    months = sum(map(len, sound.values())) * 7 / MONTH
    sent = sum(alerts([look for look, _ in own]) for own in sound.values())
    print(f"buses: {sent} alerts in {months:.0f} sound months, {sent / months:.3f} for each bus and month")


def sound_machines(name, draw):
    """Each is read and looked at once a day for a year."""
    rng = np.random.default_rng(0)
    time = np.arange(12.0 * MONTH)
    looks = []
    for _ in range(SIMULATED_ASSETS):
        life = Life("", time, np.full(len(time), np.nan), draw(rng, len(time)))
        looks.append([condition(life, day).condition for day in time[FIRST_VERDICT - 1 :]])
    shares = pd.Series(np.ravel(looks)).value_counts(normalize=True)
    rate = sum(map(alerts, looks)) / (np.size(looks) / MONTH)
    changed = shares.get("changed", 0)
    print(f"{name}: {changed:.2%} changed, {shares.get('alarm', 0):.2%} in alarm, {rate:.4f} alerts a month")


def wandering(correlation, sd=1.0):
    def draw(rng, count):
        steps = rng.normal(0, sd * np.sqrt(1 - correlation**2), (4, 1000 + count))
        return dict(zip("abcd", 50 + lfilter([1], [1, -correlation], steps)[:, 1000:], strict=True))

    return draw


def heavy_tails(rng, count):
    return dict(zip("abcd", 50 + rng.standard_t(3, (4, count)), strict=True))


def restarting(restart_sd):
    """Ten levels of vibration that run in and follow three speeds. Each restart shifts them all a little."""

    def draw(rng, count):
        run = np.cumsum(rng.random(count) < 0.01)
        rpm = rng.choice([1000, 1500, 1800], count + 1)[run] * rng.normal(1, 0.002, count)
        run_in = rng.normal(0, 0.1) * np.exp(-np.arange(count) / 20)
        shared = rng.normal(0, restart_sd, count + 1)[run] + run_in
        return {"rpm": rpm} | {
            f"rms_{k}": rpm ** rng.uniform(1, 2) * np.exp(shared + rng.normal(0, sd, count))
            for k, sd in enumerate(np.geomspace(0.005, 0.1, 10))
        }

    return draw


def noise():
    sound_machines("heavy tails", heavy_tails)
    for correlation in (0, 0.9, 0.99):
        sound_machines(f"correlation {correlation}", wandering(correlation))
    sound_machines("correlation 0.99, by a tenth of the level", wandering(0.99, sd=5))
    for restart_sd in (0, 0.1):
        sound_machines(f"vibration that restarts shift by {restart_sd:.0%}", restarting(restart_sd))


PARTS = {"lives": whole_lives, "faults": provoked_faults, "buses": buses, "noise": noise}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
