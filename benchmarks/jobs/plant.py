"""A simulated plant with ten sensors and no measured wear, as files."""

from pathlib import Path

import numpy as np
import pandas as pd

from jobs import Timed
from jobs.fleet import wear_table

LIVES = 50
TYPICAL_READINGS = 400
SENSORS = 10
TELLING = 6
ASSETS_PER_FILE = 1000


def sensor_table(name: str, seed: int, ended: bool) -> pd.DataFrame:
    """One life, whole or 30% to 90% through. Six sensors follow its hidden wear, and four are noise."""
    rng = np.random.default_rng([seed, ended])
    life = TYPICAL_READINGS * rng.lognormal(0, 0.2)
    bend = rng.normal(3, 0.5)
    time = np.arange(1.0, life * (1 if ended else rng.uniform(0.3, 0.9)) + 1)
    wear = np.expm1(bend * time / life) / np.expm1(bend)
    gains = np.r_[np.linspace(1, 0.4, TELLING), np.zeros(SENSORS - TELLING)]
    values = (
        10 + wear[:, None] * gains + rng.normal(0, 0.05, SENSORS) + rng.normal(0, 0.1, (len(time), SENSORS))
    )
    columns = {f"sensor_{k}": column for k, column in enumerate(values.T)}
    return pd.DataFrame({"asset": name, "time": time, **columns})


def write_files(folder: str, assets: int, has_wear: bool) -> Timed:
    """history.parquet and fleet/. The last readings wait in next/: those of all assets, and those of 1%."""
    root = Path(folder)
    for part in ("fleet", "next"):
        (root / part).mkdir(parents=True)
    if has_wear:
        history = wear_table(20, 300, whole_lives=True)
        tables = [wear_table(assets, 301)]
    else:
        history = pd.concat(sensor_table(f"old-{k:02}", k, ended=True) for k in range(LIVES))
        tables = (
            pd.concat(
                sensor_table(f"unit-{k:06}", k, ended=False)
                for k in range(first, min(first + ASSETS_PER_FILE, assets))
            )
            for first in range(0, assets, ASSETS_PER_FILE)
        )
    history.to_parquet(root / "history.parquet", index=False)
    lasts = []
    for k, table in enumerate(tables):
        is_earlier = table["asset"].duplicated(keep="last")
        table[is_earlier].to_parquet(root / "fleet" / f"{k:03}.parquet", index=False)
        lasts.append(table[~is_earlier])
    last = pd.concat(lasts)
    last.to_parquet(root / "next/all.parquet", index=False)
    last.sample(max(assets // 100, 1), random_state=0).to_parquet(root / "next/few.parquet", index=False)
    return 0.0, None
