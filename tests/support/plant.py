"""A small simulated plant for the tests of operations: cracks that grow by a power law to 10 mm."""

from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

THRESHOLD = 10.0


def crack(name, seed, until=1.05 * THRESHOLD):
    random = np.random.default_rng(seed)
    time = np.arange(0.0, 400, 2)
    wear = 1 + 9 * (time / random.uniform(70, 130)) ** 1.8
    rows = int(np.searchsorted(wear, until)) + 1
    noise = random.normal(0, 0.05, rows)
    return pd.DataFrame({"asset": name, "time": time[:rows], "wear": (wear[:rows] + noise).round(3)})


def history_table(lives=8):
    return pd.concat([crack(f"old-{k:02d}", k) for k in range(lives)], ignore_index=True)


def fleet_table():
    """`worn` is about to fail; the others are not."""
    assets = [crack("007", 100, until=2.0), crack("midlife", 101, until=4.0), crack("worn", 102, until=9.3)]
    return pd.concat(assets, ignore_index=True)


def make_plant(root: Path, **sections) -> Path:
    (root / "fleet").mkdir(parents=True)
    history_table().to_csv(root / "history.csv", index=False)
    fleet_table().to_csv(root / "fleet" / "readings.csv", index=False)
    data = {"history": "history.csv", "fleet": "fleet", "settle_seconds": 0}
    model = {"method": "pf", "threshold": THRESHOLD, "filter": {"particles": 200}}
    YAML().dump({"data": data, "model": model, "backtest": {"folds": 2}}, root / "params.yaml")
    change_settings(root, **sections)
    return root


def change_settings(root: Path, **sections) -> None:
    settings = YAML().load(root / "params.yaml")
    for name, values in sections.items():
        settings.setdefault(name, {}).update(values)
    YAML().dump(settings, root / "params.new")
    (root / "params.new").replace(root / "params.yaml")


def read_fleet(root: Path) -> pd.DataFrame:
    return pd.read_csv(root / "reports" / "fleet.csv", dtype={"asset": str})
