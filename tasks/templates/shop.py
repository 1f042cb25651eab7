"""A small simulated machine shop, as its records: each machine's readings, and work orders by component.

Each machining centre has a spindle, a ball screw and a cutter, and one set of sensors for all three. The
programme changes about twice a day. It moves every sensor, and sets how fast the cutter wears. Each machine
has its own mix of programmes. A quarter of the cutters are measured as they come out.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.tasks.core.files import write_text

START = pd.Timestamp("2024-01-08")
HOURS_BETWEEN_READINGS = 3
PROGRAMMES = pd.DataFrame(
    {
        "cutter_wear_rate": [1.0, 2.2, 0.45],
        "power": [1.0, 1.6, 0.55],  # factors, like the next two
        "vibration": [1.0, 1.5, 0.8],
        "feed_torque": [1.0, 0.75, 1.35],
        "bearing_temperature": [0.0, 7.0, -4.0],  # added
    },
    index=["housing", "flange", "cover"],
)
FLANK_WEAR_AT_FAILURE = 0.25  # mm
MEASURED_SHARE = 0.25


@dataclass(frozen=True)
class Component:
    median_life: float  # hours, at a wear rate of 1
    scatter: float  # of the logarithm of a life
    planned_hours: float  # after which it is replaced, give or take a fifth


COMPONENTS = {
    "spindle": Component(median_life=1500, scatter=0.35, planned_hours=2400),
    "screw": Component(median_life=2000, scatter=0.3, planned_hours=3000),
    "cutter": Component(median_life=130, scatter=0.2, planned_hours=110),
}


def shop_tables(seed: int = 0, machines: int = 6, days: int = 270) -> dict[str, pd.DataFrame]:
    """By the name of their file. `truth` has the hours that each part really has left at the last reading."""
    tables = simulate_shop(seed, machines, days)
    truth = tables["truth"]
    last = truth[truth["timestamp"] == truth["timestamp"].max()]
    return tables | {"truth": last[["asset", "hours_left"]]}


def simulate_shop(seed: int, machines: int, days: int) -> dict[str, pd.DataFrame]:
    """Here `truth` has each part's age, wear and hours left at every reading."""
    random = np.random.default_rng(seed)
    simulated = [_machine(f"MC-{number + 1}", 24 * days, random) for number in range(machines)]
    readings, orders, truth = (
        pd.concat(tables, ignore_index=True) for tables in zip(*simulated, strict=True)
    )
    return {
        "readings": readings.sort_values(["timestamp", "machine"], ignore_index=True),
        "work_orders": orders.sort_values(["date", "machine", "component"], ignore_index=True),
        "truth": truth,
    }


def write_shop(folder: Path, seed: int = 0) -> None:
    for name, table in shop_tables(seed).items():
        text = table.to_csv(index=False, lineterminator="\n", float_format="%g", date_format="%Y-%m-%d %H:%M")
        write_text(folder / f"{name}.csv", text)


def _machine(
    name: str, hours: int, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Its readings, work orders and truth."""
    # The programmes go on past the last reading, since the truth needs each part's whole life.
    mix = random.dirichlet(np.full(len(PROGRAMMES), 3.0))
    jobs = random.choice(len(PROGRAMMES), size=hours, p=mix)
    programmes = PROGRAMMES.iloc[np.repeat(jobs, random.integers(6, 20, hours))]
    read_at = np.arange(HOURS_BETWEEN_READINGS, hours + 1, HOURS_BETWEEN_READINGS)
    dates = START + pd.to_timedelta(read_at, "h")
    orders = []
    truth = []
    used = {}
    for component, traits in COMPONENTS.items():
        rate = (
            programmes["cutter_wear_rate"].to_numpy() if component == "cutter" else np.ones(len(programmes))
        )
        own_orders, course = _lives(traits, rate, hours, random)
        is_measured = (component == "cutter") & (random.random(len(own_orders)) < MEASURED_SHARE)
        flank = flank_wear(own_orders.pop("used").to_numpy()) + random.normal(0, 0.006, len(own_orders))
        flank = np.where(is_measured & (own_orders["event"] != "installed"), flank.round(3), np.nan)
        orders.append(own_orders.assign(machine=name, component=component, flank_wear_mm=flank))
        truth.append(course.loc[read_at].assign(asset=f"{name}/{component}", timestamp=dates))
        used[component] = course.loc[read_at, "used"].to_numpy()
    running = programmes.iloc[read_at - 1]
    readings = {"timestamp": dates, "machine": name, "programme": running.index}
    return (
        pd.DataFrame(readings | _sensors(used, running, random)),
        pd.concat(orders)[["date", "machine", "component", "event", "flank_wear_mm"]],
        pd.concat(truth),
    )


def _lives(
    component: Component, rate: Floats, hours: int, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One part after another: their work orders, and the state of the part that is fitted in each hour."""
    orders = [(0.0, "installed", 0.0)]
    courses = []
    fitted_at = 0
    while fitted_at < hours:
        used = np.cumsum(rate[fitted_at:]) / (component.median_life * random.lognormal(0, component.scatter))
        life = int(np.searchsorted(used, 1)) + 1
        served = min(life, round(component.planned_hours * random.uniform(0.8, 1.2)))
        age = np.arange(1, served + 1)
        course = {"age": age, "used": used[:served], "hours_left": life - age + 0.25}
        courses.append(pd.DataFrame(course, index=fitted_at + age))
        fitted_at += served
        if fitted_at < hours:
            orders.append((fitted_at + 0.25, "renewed" if served == life else "replaced", used[served - 1]))
    table = pd.DataFrame(orders, columns=["date", "event", "used"])
    return table.assign(date=START + pd.to_timedelta(table["date"], "h")), pd.concat(courses)


def flank_wear(used: Floats) -> Floats:
    """Quick at first, then steady, then quick again."""
    return FLANK_WEAR_AT_FAILURE * (0.2 * np.sqrt(used) + 0.6 * used + 0.2 * used**5)


def _sensors(
    used: dict[str, Floats], programmes: pd.DataFrame, random: np.random.Generator
) -> dict[str, Floats]:
    """Each component shows in a sensor of its own, and a little in those of the others."""
    bluntness = flank_wear(used["cutter"]) / FLANK_WEAR_AT_FAILURE
    spalling = np.expm1(4 * used["spindle"]) / np.expm1(4)
    friction = used["screw"] ** 1.5

    def measured(name: str, when_new: float, rise: Floats, noise: float) -> Floats:
        gain = random.lognormal(0, 0.03)
        scatter = random.lognormal(0, noise, len(rise))
        return (when_new * gain * programmes[name].to_numpy() * (1 + rise) * scatter).round(2)

    heat = 41 + programmes["bearing_temperature"].to_numpy() + 9 * spalling
    return {
        "power": measured("power", 7.5, 0.4 * bluntness + 0.06 * spalling, noise=0.025),
        "vibration": measured("vibration", 1.6, 1.5 * spalling + 0.2 * bluntness, noise=0.07),
        "feed_torque": measured("feed_torque", 11.0, 0.3 * friction + 0.05 * bluntness, noise=0.025),
        "bearing_temperature": (heat + random.normal(0, 1.5) + random.normal(0, 0.9, len(heat))).round(1),
    }
