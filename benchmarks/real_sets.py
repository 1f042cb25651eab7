"""The public sets of whole lives, from the folder that WEARCAST_DATA names."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life
from wearcast.models.preparation.endings import endings
from wearcast.tasks.dataset.lives import lives_of


@dataclass(frozen=True)
class DataSet:
    lives: list[Life]
    threshold: float | None = None  # None: each life fails at its last row
    wear_is_offline: bool = False
    folds: int = 4
    is_grouped: bool = False  # names begin with the test or the paper, whose lives are held out together

    def fold_of_each(self) -> np.ndarray:
        groups = [re.split("[-_]", life.name)[0] if self.is_grouped else life.name for life in self.lives]
        return np.unique(groups, return_inverse=True)[1] % self.folds


def path_of(name: str) -> Path:
    if "WEARCAST_DATA" not in os.environ:
        raise SystemExit("Set WEARCAST_DATA to the folder of public data sets.")
    return Path(os.environ["WEARCAST_DATA"], name)


def _read(name: str, **options: object) -> pd.DataFrame:
    return pd.read_csv(path_of(name), **options)


def table_of(name: str) -> pd.DataFrame:
    (path,) = path_of("lives").glob(f"{name}.*")
    return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)


def _lives(table: pd.DataFrame, asset: str = "asset", time: str = "time") -> list[Life]:
    table = table.rename(columns={asset: "asset", time: "time"}).astype({"asset": str})
    words = table.drop(columns="asset").select_dtypes(exclude="number")
    said = words.groupby(table["asset"]).first().to_dict("index")
    return [
        replace(life, attributes=said.get(life.name, {}))
        for life in lives_of(table.drop(columns=words.columns))
    ]


def _tidy(name: str, threshold: float | None = None, **how: object) -> DataSet:
    """Only the lives that failed: the others cannot be scored, and in history would favour a pessimist."""
    lives = _lives(table_of(name))
    ends, failed = endings(lives, threshold)
    kept = [
        life for life, end, counts in zip(lives, ends, failed, strict=True) if counts and end > life.time[0]
    ]
    return DataSet(kept, threshold, **how)


def _paths(name: str, threshold: float) -> DataSet:
    return DataSet(_lives(_read(f"paths/{name}.csv", header=0, names=["asset", "time", "wear"])), threshold)


def _phm2010() -> DataSet:
    flutes = {name: _read(f"phm2010/{name}_wear.csv", index_col="cut") for name in ("c1", "c4", "c6")}
    worst = pd.concat(flutes, names=["cutter"]).max(axis=1).rename("wear")
    table = _read("phm2010/features.csv").join(worst, on=["cutter", "cut"], how="inner")
    return DataSet(_lives(table, "cutter", "cut"), 150, wear_is_offline=True, folds=3)


def _xjtu() -> DataSet:
    return DataSet(_lives(_read("xjtu/features.csv").drop(columns="condition"), "bearing", "minute"), folds=5)


def _engines(part: str) -> list[Life]:
    table = _read(f"cmapss/{part}_FD001.txt", sep=r"\s+", header=None).add_prefix("column_")
    return _lives(table, "column_0", "column_1")


def nasa_split(subset: str) -> tuple[list[Life], list[Life], np.ndarray]:
    """NASA's split of its simulated turbofans: whole lives, lives cut short, and the true RUL of those."""
    if subset == "fd001":
        fleet = sorted(_engines("test"), key=lambda life: int(life.name))
        return _engines("train"), fleet, np.loadtxt(path_of("cmapss/RUL_FD001.txt"))
    history, fleet = (_lives(table_of(f"cmapss_{subset}{part}")) for part in ("", "_test"))
    truth = table_of(f"cmapss_{subset}_rul").astype({"asset": str}).set_index("asset")["rul"]
    return history, fleet, truth[[life.name for life in fleet]].to_numpy()


# These guided the design of `auto`.
DESIGN: dict[str, Callable[[], DataSet]] = {
    "phm2010": _phm2010,
    "vicomtech": partial(_tidy, "vicomtech_turning", 200, wear_is_offline=True),
    "literature": partial(_tidy, "literature_milling", 0.15, is_grouped=True),
    "pits": partial(_tidy, "ballscrew_pits", 3),
    "xjtu": _xjtu,
    "paderborn": partial(_tidy, "paderborn_vibration", folds=3),
    "production": partial(_tidy, "production_plant"),
    "virkler": partial(_paths, "virkler", 49.8),
    "laser": partial(_paths, "gaas_laser", 6),
    "device": partial(_tidy, "device_b", 0.4),
    "battery": partial(_paths, "nasa_battery", 1.45),
    "battery-calce": partial(_tidy, "battery_calce", 0.77),
    "battery-mit": partial(_tidy, "battery_mit", 0.89, folds=2),
    "cmapss": lambda: DataSet(_engines("train")),  # simulated by NASA
    "coating": partial(_tidy, "nist_coating", 0.25, is_grouped=True),
    "battery-xjtu": partial(_tidy, "battery_xjtu", 1.7, folds=2),
    "battery-tju": partial(_tidy, "battery_tju_nca", 2.8, folds=2),
}
# No choice in the design rests on these.
SET_ASIDE: dict[str, Callable[[], DataSet]] = {
    "nasa-milling": partial(_tidy, "nasa_milling", 0.45),
    "ims": partial(_tidy, "ims_bearings", folds=3, is_grouped=True),
    "alloy": partial(_tidy, "alloy_a", 1.25),
    "cmapss-fd003": partial(_tidy, "cmapss_fd003", folds=2),  # simulated by NASA
}
SETS = DESIGN | SET_ASIDE
