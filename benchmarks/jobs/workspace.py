"""The steps of a workspace, from files to files. Imports and compilation are over before the clock starts."""

import time
from pathlib import Path
from typing import Any

from jobs import Timed
from jobs.fleet import THRESHOLD, wear_table

EVALUATION = ("ingest", "extract", "evaluate")


def _run(root: Path, *names: str) -> Timed:
    """Wall time of these steps, and what the last one returned."""
    from wearcast.tasks import steps
    from wearcast.tasks.core.batches import threaded
    from wearcast.tasks.store.workspace import Workspace

    functions, workspace = [steps.load(name) for name in names], Workspace.open(root)
    began = time.perf_counter()
    results = [step(workspace, threaded) for step in functions]
    return time.perf_counter() - began, results[-1]


def _create(root: Path, template: str, data: Path, **changes: Any) -> Path:
    from wearcast.tasks.templates.creation import create_workspace

    return create_workspace(root, template, data, {"data.settle_seconds": 0} | changes).root


def prepare_fleet(folder: str, assets: int) -> Timed:
    """A workspace with a champion, a fleet waiting to be read, and each asset's next reading set aside."""
    data = Path(folder) / "data"
    (data / "fleet").mkdir(parents=True)
    wear_table(20, 300, whole_lives=True).to_parquet(data / "history.parquet")
    first = wear_table(1, 20).assign(asset="first")
    first.to_parquet(data / "fleet" / "first.parquet")
    root = _create(
        Path(folder) / "workspace", "table", data, **{"model.method": "pf", "model.threshold": THRESHOLD}
    )
    _run(root, "ingest", "extract", "select", "train", "register")
    table = wear_table(assets, 301)
    is_next = table.index % 301 == 300
    table[~is_next].to_parquet(Path(folder) / "readings.parquet")
    table[is_next].to_parquet(Path(folder) / "next.parquet")
    return 0.0, None


def evaluate_arrival(folder: str, file: str, warm_up: str) -> Timed:
    """Time to take in `file` and forecast the fleet. The folder `warm_up` is evaluated first."""
    _run(Path(warm_up) / "workspace", *EVALUATION)
    (Path(folder) / file).rename(Path(folder) / "data" / "fleet" / file)
    seconds, done = _run(Path(folder) / "workspace", *EVALUATION)
    return seconds, {"forecasts": int(done.table["rul_p50"].notna().sum()), "filtered": done.filtered}


def extract_copies(folder: str, femto: str, copies: int) -> Timed:
    """Ingest and extract `copies` of each bearing, as hard links under new names."""
    files = sorted(Path(femto).rglob("acc_*.csv"))

    def extract(place: Path, files: list[Path], copies: int) -> Timed:
        for copy in range(copies):
            for file in files:
                link = place / "data" / f"{file.parent.name}-{copy}" / file.name
                link.parent.mkdir(parents=True, exist_ok=True)
                link.hardlink_to(file)
        return _run(_create(place / "workspace", "femto", place / "data"), "ingest", "extract")

    extract(Path(folder) / "warm-up", files[:20], 1)
    seconds, done = extract(Path(folder) / "timed", files, copies)
    return seconds, done.recordings / len(files)
