"""A small simulated fleet with everything that a report can show."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd

from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import FilterOptions, Planning
from wearcast.models.decisions.costs import Costs
from wearcast.models.evaluation.backtest import backtest
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.tasks.dataset.assets import Asset, with_dates
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import render

THRESHOLD = 150.0
COSTS = Costs(planned=400, failure=4000, lead_time=8)
PLANNING = Planning(horizon=40)


def simulated_life(name, seed, used):
    """Wear that quickens with age, read every 6 hours until the share `used` of the life has passed."""
    random = np.random.default_rng(seed)
    life = 300 * random.lognormal(0, 0.2)
    time = np.arange(6, used * life, 6.0)
    wear = 20 + (THRESHOLD - 20) * np.expm1(1.5 * time / life) / np.expm1(1.5)
    noise = random.normal(size=(4, len(time)))
    sensors = {
        "force_std": 0.2 * wear + noise[0],
        "vibration_rms": 0.002 * wear + 0.02 * noise[1],
        "hum": noise[2],
    }
    return Life(name, time, wear + 2 * noise[3], sensors)


@cache
def full_report():
    options = Options(method="pf", threshold=THRESHOLD, conditions=(), filter=FilterOptions(particles=300))
    history = [simulated_life(f"past-{k}", k, 1.08) for k in range(8)]
    prognoser = fit_prognoser(history, options)
    shares = [1.05, 0.95, 0.9, 0.86, 0.8, 0.7, 0.55, 0.4, 0.3, 0.2, 0.15]
    fleet = [simulated_life(f"cutter-{k + 1}", 100 + k, used) for k, used in enumerate(shares)]

    def earlier_run(run, hours_ago):
        lives = [life.until(life.time[-1] - hours_ago) for life in fleet[:-1]]
        forecasts = [prognoser.forecast(life) for life in lives if len(life)]
        return forecast_table(forecasts, PLANNING, "1").assign(run=run)

    forecasts = [
        *map(prognoser.forecast, fleet),
        Forecast.unknown("cutter-12", 30, "pf", "time runs backward"),
    ]
    table = with_decisions(forecast_table(forecasts, PLANNING, "2"), forecasts, COSTS, prognoser.lifetimes)
    faulty = table["asset"] == "cutter-2"
    table.loc[faulty, ["fault", "fault_evidence"]] = ["outer", "three harmonics of the outer race"]
    return Report(
        table,
        forecasts,
        readings=fleet,
        prognoser=prognoser,
        backtest=backtest(history, options, folds=2),
        earlier=pd.concat([earlier_run(run, hours) for run, hours in enumerate([96, 72, 48, 24])]),
        planning=PLANNING,
        costs=COSTS,
        title="Milling line",
        time_unit="hours",
        wear_unit="µm",
        simulated=True,
        fingerprint="5f2a91c07be4",
        training_fingerprint="c81d3e66a0f9",
        made=datetime(2026, 3, 2, 6, tzinfo=UTC),
        warnings=["One file could not be read and was skipped."],
    )


def dated_report():
    """Each asset was fitted on 1 March 2025, and has run ever since."""
    report = full_report()
    fitted = datetime(2025, 3, 1, tzinfo=UTC).timestamp()
    assets = [
        Asset(name, "fleet", "fleet", name, clock="local", zero=fitted, tick=3600)
        for name in report.table["asset"]
    ]
    return replace(report, table=with_dates(report.table, assets, None), time_basis="running")


def words(report):
    """What the page says where scripts do not run."""
    page = re.sub(r"<(script|style).*?</\1>", "", render(report), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]+>", "", page).split())


def renamed(names):
    """The full report with its assets copied under `names`, in turn."""
    report = full_report()
    sources = [report.table["asset"][k % len(report.table)] for k in range(len(names))]
    pairs = pd.DataFrame({"asset": sources, "name": names})
    forecasts = {forecast.asset: forecast for forecast in report.forecasts}
    lives = {life.name: life for life in report.readings}

    def copies(table):
        merged = table.merge(pairs, on="asset")
        return merged.assign(asset=merged["name"]).drop(columns="name")

    return replace(
        report,
        table=copies(report.table),
        earlier=copies(report.earlier),
        forecasts=[replace(forecasts[source], asset=name) for source, name in pairs.to_numpy()],
        readings=[replace(lives[source], name=name) for source, name in pairs.to_numpy() if source in lives],
    )
