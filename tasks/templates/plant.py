"""A small simulated plant, as its records: a historian's export, work orders and an asset register.

Each pump wears out one bearing after another, and only while it runs. Half are replaced on a schedule.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.tasks.core.files import write_text

START = pd.Timestamp("2024-01-08")
DAYS = 480
PUMPS = 8
TYPICAL_LIFE = {"Aldor": 2100.0, "Brenn": 1500.0}  # running hours, by the invented make
SCATTER = 0.25  # of the logarithm of a life
PLANNED_HOURS = 1750.0
HOURS_BETWEEN_READINGS = 48
BAD_SHARE = 0.005

Reading = tuple[int, str, str, float, str]  # hour, asset, sensor, value, quality
Order = tuple[int, str, str, str]  # hour, asset, event, mode


def plant_tables(seed: int = 0) -> dict[str, pd.DataFrame]:
    """By the name of their file. `truth` has the running hours that each pump's bearing really has left."""
    random = np.random.default_rng(seed)
    names = [f"P-{101 + k}" for k in range(PUMPS)]
    makes = np.resize(list(TYPICAL_LIFE), PUMPS)
    readings: list[Reading] = []
    orders: list[Order] = []
    left = [
        _pump(name, TYPICAL_LIFE[make], random, readings, orders)
        for name, make in zip(names, makes, strict=True)
    ]

    def dated(rows: list, *columns: str) -> pd.DataFrame:
        table = pd.DataFrame(sorted(rows, key=lambda row: row[:2]), columns=columns)
        dates = START + pd.to_timedelta(table[columns[0]], "h")
        return table.assign(**{columns[0]: dates.dt.strftime("%Y-%m-%d %H:%M")})

    return {
        "export": dated(readings, "timestamp", "asset", "sensor", "value", "quality"),
        "work_orders": dated(orders, "date", "asset", "event", "mode"),
        "assets": pd.DataFrame({"asset": names, "make": makes}),
        "truth": pd.DataFrame({"asset": names, "running_hours_left": np.round(left)}),
    }


def write_plant(folder: Path, seed: int = 0) -> None:
    for name, table in plant_tables(seed).items():
        write_text(folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n", float_format="%g"))


def _pump(
    name: str, typical: float, random: np.random.Generator, readings: list[Reading], orders: list[Order]
) -> float:
    """Adds its records, and returns the running hours that its last bearing has left."""
    used = life = planned = 0.0
    fitted_at = 0
    event = "installed"
    was_running = None
    for hour, is_due_to_run in enumerate(_duty(random)):
        if hour == fitted_at:
            used = 0.0
            life = typical * random.lognormal(0, SCATTER)
            planned = PLANNED_HOURS * random.uniform(0.85, 1.15)
            orders.append((hour, name, event, ""))
        elif hour > fitted_at and used >= life:
            orders.append((hour, name, "failed", "bearing"))
            fitted_at = hour + int(random.integers(24, 96))
            event = "installed"
        elif hour > fitted_at and used >= planned:
            fitted_at = hour + 1
            event = "replaced"
        is_running = is_due_to_run and hour >= fitted_at
        if is_running != was_running:
            readings.append((hour, name, "running", float(is_running), "Good"))
        if hour % HOURS_BETWEEN_READINGS == 10:
            for sensor, value in _sensors(used / life, is_running, random).items():
                is_bad = random.random() < BAD_SHARE
                readings.append((hour, name, sensor, *((-9999.0, "Bad") if is_bad else (value, "Good"))))
        used = used + is_running
        was_running = is_running
    return max(life - used, 0.0)


def _duty(random: np.random.Generator) -> Iterator[bool]:
    """Hour by hour: weeks of running, between days on standby."""
    spells = np.column_stack([random.integers(200, 700, 60), random.integers(20, 200, 60)]).ravel()
    return map(bool, np.repeat(np.resize([True, False], len(spells)), spells)[: 24 * DAYS])


def _sensors(share: float, is_running: bool, random: np.random.Generator) -> dict[str, float]:
    damage = np.expm1(3 * share) / np.expm1(3)
    vibration = (1.8 + 5.3 * damage if is_running else 0.05) * random.lognormal(0, 0.06)
    heat = (52 + 14 * damage if is_running else 21) + random.normal(0, 1.5)
    return {"vibration": round(vibration, 2), "temperature": round(heat, 1)}
