"""Time `wearcast.plan` on a simulated shop, and print the table of docs/planning.md.

The forecasts are made first, and are timed apart. All times are CPU seconds of this process.
"""

import argparse
import time

import numpy as np
import pandas as pd

import wearcast

LIVES = {"spindle": 150, "screw_x": 175, "screw_y": 190, "pump": 120}  # typical, in days
FIRST_DAY = pd.Timestamp("2024-03-04")
DAYS = np.arange(0, 365, 4)
MACHINES_IN_HISTORY = 12
COSTS = {"planned": 1000, "failure": 6000}
SPINDLE = {"costs": {"planned": 3000, "failure": 20_000}}
SCARCE = {"costs": {"lead_time": 20, "stock": 20}, "kinds": {"spindle": {"workload": 1.7}}}
# By title: jobs in a window for every 1,000 assets, the cost of a stop, and other settings.
CASES = {
    "No limits": (None, 0, {}),
    "Crew": (50, 0, {}),
    "Crew and shared stops": (50, 2000, {}),
    "Crew, shared stops, scarce spares and unequal workloads": (60, 2000, SCARCE),
}


def simulate_shop(machines: int, random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Readings and work orders. Each component has a sensor that rises as it wears."""
    readings = []
    orders = []
    for machine in (f"M{k:05}" for k in range(machines)):
        sensors = {}
        for component, typical in LIVES.items():
            lives = typical * random.lognormal(0, 0.25, 8)
            fitted = np.append(0, np.cumsum(lives)) - 0.5
            life = fitted.searchsorted(DAYS) - 1
            used = (DAYS - fitted[life]) / lives[life]
            sensors[f"{component}_current"] = (1 + 0.4 * used**2) * random.normal(1, 0.02, len(DAYS))
            for number, day in enumerate(fitted[fitted < DAYS[-1]]):
                date = FIRST_DAY + pd.Timedelta(days=day).round("min")
                orders.append((machine, component, "renewed" if number else "installed", date))
        dates = FIRST_DAY + pd.to_timedelta(DAYS, "D")
        readings.append(pd.DataFrame({"machine": machine, "timestamp": dates, **sensors}))
    return pd.concat(readings), pd.DataFrame(orders, columns=["machine", "component", "event", "date"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    random = np.random.default_rng(0)
    history, past_orders = simulate_shop(MACHINES_IN_HISTORY, random)
    model = wearcast.fit(history, events=past_orders, method=arguments.method)
    readings, orders = simulate_shop(arguments.assets // len(LIVES), random)
    began = time.process_time()
    forecast = model.forecast(readings, events=orders)
    print(
        f"Reading and forecasting {len(forecast.table):,} assets took {time.process_time() - began:.1f} s.\n"
    )

    print("| Case | Jobs | Did not fit | Seconds |\n| --- | --: | --: | --: |")
    for title, (crew, stop_cost, other) in CASES.items():
        spindle = SPINDLE | other.get("kinds", {}).get("spindle", {})
        settings = {"costs": COSTS | other.get("costs", {}), "kinds": {"spindle": spindle}}
        began = time.process_time()
        plan = wearcast.plan(
            forecast,
            windows="0 6 * * 6",
            crew=crew and crew * arguments.assets / 1000,
            stop_cost=stop_cost,
            settings=settings,
        )
        seconds = time.process_time() - began
        displaced = (pd.concat([plan.jobs, plan.unplaced])["status"] == "did not fit").sum()
        print(f"| {title} | {len(plan.jobs):,} | {displaced:,} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
