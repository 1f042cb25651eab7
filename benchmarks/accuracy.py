"""The tables of docs/accuracy.md.

python benchmarks/accuracy.py [sets] [turbofans] [hardships] [disks] [methods] [measurements]
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from hardships import HARDSHIPS
from held_out import coverage, held_out, loss
from real_sets import DESIGN, SET_ASIDE, SETS, nasa_split, table_of
from rivals import RIVALS

import wearcast
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.options import Options
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.methods import METHODS
from wearcast.models.prognosis.fitting import fit_prognoser

SEEDS = 3
FEW_LIVES = 20  # with more, the seed hardly matters and only the default is run
RUL_CAP = 125  # cycles, as the C-MAPSS literature reports it
FOR_METHODS = ("laser", "alloy", "battery", "phm2010", "xjtu")
# Hours of a disk's readings, and ahead
SEEN_FOR = 240
HORIZON = 720


def show(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(
            f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |",
            flush=True,
        )


def _set_row(name: str) -> list[object]:
    data = SETS[name]()
    replays = [held_out(data, seed=seed) for seed in range(SEEDS if len(data.lives) < FEW_LIVES else 1)]
    by_age, by_forest = (loss(held_out(data, rival)) for rival in RIVALS)
    own = np.array([loss(replay) for replay in replays])
    ratios = own / min(by_age, by_forest)
    seeds = f"{ratios.min():.2f} to {ratios.max():.2f}" if len(own) > 1 else ""
    error = summarise(replays[0])["error_pct_of_life"]
    return [
        name,
        len(data.lives),
        f"{error:.0f}%",
        f"{coverage(replays[0]):.0%}",
        own[0] / by_age,
        own[0] / by_forest,
        ratios[0],
        seeds,
    ]


def sets(each: Callable) -> None:
    headings = (
        "Set",
        "Lives",
        "Error",
        "Held",
        "Against age",
        "Against the forest",
        "Against the better",
        "Over seeds",
    )
    for group in (SET_ASIDE, DESIGN):
        rows = list(each(_set_row, group))
        means = np.exp(np.log([row[4:7] for row in rows]).mean(axis=0))
        show(headings, [*rows, ["Geometric mean", "", "", "", *means, ""]])


def _turbofan_row(subset: str) -> list[object]:
    history, fleet, truth = nasa_split(subset)
    rul = np.array([forecast.rul for forecast in fit_prognoser(history, Options()).forecast_fleet(fleet, 1)])
    rmse = np.sqrt(np.mean((np.fmin(rul[:, P50], RUL_CAP) - np.minimum(truth, RUL_CAP)) ** 2))
    return [subset.upper(), f"{rmse:.1f}", f"{np.mean((rul[:, P05] <= truth) & (truth <= rul[:, P95])):.0%}"]


def turbofans(each: Callable) -> None:
    show(["Split", "RMSE", "Held"], each(_turbofan_row, ("fd001", "fd002", "fd003")))


def _under(job: tuple[str, Callable | None]) -> tuple[float, float]:
    replay = held_out(replace(SETS[job[0]](), folds=2), hardship=job[1])
    return loss(replay), coverage(replay)


def hardships(each: Callable) -> None:
    names = list(dict.fromkeys(name for names in HARDSHIPS.values() for name in names))
    jobs = [(name, None) for name in names] + [(name, one) for one, own in HARDSHIPS.items() for name in own]
    found = dict(zip(jobs, each(_under, jobs), strict=True))

    def cell(name: str, hardship: Callable) -> str:
        if (name, hardship) not in found:
            return ""
        return f"{found[name, hardship][0] / found[name, None][0]:.2f}, {found[name, hardship][1]:.0%} held"

    show(
        ["Hardship", *names],
        ([one.__name__.replace("_", " "), *(cell(name, one) for name in names)] for one in HARDSHIPS),
    )


def _half_of_the_disks(half: int) -> pd.DataFrame:
    readings = table_of("backblaze_2013")
    disks = table_of("backblaze_2013_outcomes")
    disks["is_asked"] = disks.index % 2 == half
    rows = readings.drop(columns="model").merge(disks, on="asset")  # its name, in place of a code
    history = rows[~rows["is_asked"]].assign(failed=rows["failed"] * (rows["time"] == rows["last_time"]))
    now = rows["first_time"] + SEEN_FOR
    fleet = rows[rows["is_asked"] & (rows["time"] <= now) & (rows["last_time"] > now)]
    columns = list(readings.columns)
    table = wearcast.predict(fleet[columns], history[[*columns, "failed"]], horizon=HORIZON)
    return table.merge(disks[["asset", "failed"]].astype({"asset": str}), on="asset")


def disks(each: Callable) -> None:
    from sklearn.metrics import roc_auc_score

    table = pd.concat(each(_half_of_the_disks, (0, 1)))
    figures = (
        len(table),
        round(table["p_fail"].sum()),
        table["failed"].sum(),
        roc_auc_score(table["failed"], table["p_fail"]),
    )
    show(["Disks", "Failures expected", "Failures seen", "AUC"], [figures])


def _against_age(job: tuple[str, dict[str, str]]) -> str:
    data = SETS[job[0]]()
    replay = held_out(data, **job[1])
    return f"{loss(replay) / loss(held_out(data, 'age alone')):.2f}, {coverage(replay):.0%} held"


def _compare(heading: str, choices: dict[str, dict[str, str]], names: Sequence[str], each: Callable) -> None:
    cells = iter(each(_against_age, [(name, options) for options in choices.values() for name in names]))
    show([heading, *names], ([f"`{label}`", *(next(cells) for _ in names)] for label in choices))


TABLES = {
    **{table.__name__: table for table in (sets, turbofans, hardships, disks)},
    "methods": partial(_compare, "Method", {name: {"method": name} for name in METHODS}, FOR_METHODS),
    "measurements": partial(
        _compare,
        "Measurement model",
        {name or "default": {"method": "fleet-pf", "measurement": name} for name in (None, "svr", "mc-gru")},
        ("phm2010", "vicomtech"),
    ),
}

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for table in sys.argv[1:] or TABLES:
            TABLES[table](pool.map)
