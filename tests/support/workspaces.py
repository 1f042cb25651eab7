"""Tiny simulated fleets in workspaces, and the steps run on them in this process."""

import shutil

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from wearcast.tasks import steps
from wearcast.tasks.store.warehouse import connect
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates.creation import create_workspace

THRESHOLD = 10.0
QUICK = {"model.method": "pf", "model.filter.particles": 100, "backtest.folds": 2, "data.settle_seconds": 0}
IN_SERVICE = {"A": 10, "B": 20, "C": 30}  # readings so far


def life(name, seed, readings=None):
    """A crack that passes the threshold after about 40 readings, and a sensor that follows it."""
    random = np.random.default_rng(seed)
    time = np.arange(1.0, 80)
    size = np.exp(random.uniform(0.05, 0.065) * time)
    table = pd.DataFrame(
        {
            "asset": name,
            "time": time,
            "wear": size + random.normal(0, 0.03, len(time)),
            "heat": 20 + 2 * size + random.normal(0, 0.2, len(time)),
            "stuck": 1.0,
        }
    )
    return table[size < 1.1 * THRESHOLD].head(readings or len(time)).round(4)


def in_service(name, readings=None):
    return life(name, 100 + ord(name[0]), readings or IN_SERVICE[name])


def save(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False)


def table_workspace(root, changes=None):
    """Six ended lives in one table, and a table for each asset in service."""
    save(pd.concat(life(f"old-{k}", k) for k in range(6)), root / "readings/history.csv")
    for name in IN_SERVICE:
        save(in_service(name), root / f"readings/fleet/{name}.csv")
    settings = QUICK | {"model.threshold": THRESHOLD} | (changes or {})
    return create_workspace(root, "table", root / "readings", settings)


def record(folder, time, size):
    folder.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(int(1000 * size)).normal(size=512)
    np.savez(folder / f"{time}.npz", rate=1000.0, vibration=(size * noise).astype(np.float32))


def snapshot_workspace(root, changes=None):
    """The same fleet as raw vibration, at every third reading, with wear measured in history only."""
    history = pd.concat(life(f"old-{k}", k).iloc[::-3].iloc[::-1] for k in range(4))
    fleet = pd.concat(in_service(name).iloc[::3] for name in IN_SERVICE)
    for side, table in (("history", history), ("fleet", fleet)):
        for row in table.itertuples():
            record(root / "readings" / side / row.asset, int(row.time), row.wear)
    save(history[["asset", "time", "wear"]], root / "readings/history/wear.csv")
    settings = QUICK | {"model.threshold": THRESHOLD} | (changes or {})
    return create_workspace(root, "snapshots", root / "readings", settings)


def copy_of(workspace, root):
    shutil.copytree(workspace.root, root, symlinks=True)
    return Workspace.open(root)


def changed(workspace, changes):
    """The workspace after an edit of its params.yaml."""
    yaml = YAML()
    path = workspace.root / "params.yaml"
    document = yaml.load(path)
    for key, value in changes.items():
        *sections, name = key.split(".")
        document.mlget(sections)[name] = value
    yaml.dump(document, path)
    return Workspace.open(workspace.root)


def run(workspace, *names):
    """The result of the last step."""
    return [steps.load(name)(workspace) for name in names or steps.ORDER][-1]


def forecast(workspace, **options):
    run(workspace, "ingest", "extract")
    return steps.load("evaluate")(workspace, **options)


def query(workspace, sql):
    with connect(workspace) as connection:
        return connection.sql(sql).fetchall()


def fleet_csv(workspace):
    return (workspace.reports / "fleet.csv").read_bytes()


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def from_scratch(workspace, root):
    """fleet.csv as the same champion writes it with nothing stored and no checkpoint."""
    fresh = copy_of(workspace, root)
    for folder in (fresh.store, fresh.state, fresh.reports):
        shutil.rmtree(folder)
    forecast(fresh)
    return fleet_csv(fresh)
