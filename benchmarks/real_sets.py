"""The public sets of whole lives, from the folder that WEARCAST_DATA names."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wearcast.models.core.lives import Life
from wearcast.tasks.dataset.lives import lives_of


@dataclass(frozen=True)
class DataSet:
    lives: list[Life]
    threshold: float | None = None  # None: each life fails at its last row
    wear_is_offline: bool = False
    folds: int = 4


def _read(name: str, **options: object) -> pd.DataFrame:
    if "WEARCAST_DATA" not in os.environ:
        raise SystemExit("Set WEARCAST_DATA to the folder of public data sets.")
    return pd.read_csv(Path(os.environ["WEARCAST_DATA"], name), **options)


def _lives(table: pd.DataFrame, asset: str = "asset", time: str = "time") -> list[Life]:
    return lives_of(table.rename(columns={asset: "asset", time: "time"}).astype({"asset": str}))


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


def cmapss_test() -> tuple[list[Life], list[Life], list[float]]:
    """NASA's own split: whole lives, lives cut short, and the true RUL of those."""
    fleet = sorted(_engines("test"), key=lambda life: int(life.name))
    return _engines("train"), fleet, _read("cmapss/RUL_FD001.txt", sep=r"\s+", header=None)[0].tolist()


SETS: dict[str, Callable[[], DataSet]] = {
    "virkler": lambda: _paths("virkler", 49.8),
    "laser": lambda: _paths("gaas_laser", 6),
    "battery": lambda: _paths("nasa_battery", 1.45),
    "phm2010": _phm2010,
    "xjtu": _xjtu,
    "cmapss": lambda: DataSet(_engines("train")),  # simulated by NASA
}
