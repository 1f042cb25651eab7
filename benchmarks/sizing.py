"""What one asset costs in a workspace with `auto`, split into what a cluster can take over and what not.

Usage: python benchmarks/sizing.py [ASSETS]
"""

import os
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from jobs.plant import write_files

from wearcast.tasks import steps
from wearcast.tasks.store.workspace import Workspace

PARAMS = "data: {history: history.parquet, fleet: fleet, settle_seconds: 0}\n"


def evaluation(workspace: Workspace, label: str) -> dict[str, float]:
    """CPU time in batches, and outside them."""
    in_batches = 0.0

    def timed(function, jobs):
        nonlocal in_batches
        for job in jobs:
            start = time.process_time()
            result = function(job)
            in_batches += time.process_time() - start
            yield result

    start = time.process_time()
    for name in ("ingest", "extract", "evaluate", "report"):
        steps.load(name)(workspace, timed)
    rest = time.process_time() - start - in_batches
    return {f"{label}, in batches, ms": 1e3 * in_batches, f"{label}, coordinator, ms": 1e3 * rest}


def plant(root: Path, assets: int) -> Workspace:
    write_files(str(root), assets, has_wear=False)
    (root / "params.yaml").write_text(PARAMS)
    return Workspace.open(root)


def measure(root: Path, assets: int, trained: Workspace) -> pd.Series:
    workspace = plant(root, assets)
    shutil.copytree(trained.registry, workspace.registry)
    costs = evaluation(workspace, "from scratch")
    for label, name in (("1% have a new reading", "few"), ("all have one", "all")):
        (root / "next" / f"{name}.parquet").replace(root / "fleet/new.parquet")
        costs |= evaluation(workspace, label)
    for name, folder in (("checkpoints", workspace.state / "checkpoints"), ("store", workspace.store)):
        costs[f"{name}, kB"] = sum(path.stat().st_size for path in folder.rglob("*")) / 1e3
    return pd.Series(costs | {"peak memory, kB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss})


if __name__ == "__main__":
    large = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    small = large // 5
    if hasattr(os, "sched_setaffinity"):  # no helper process, whose time would be missed
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as scratch:
        first = plant(Path(scratch, "warm-up"), 10)
        for step in steps.ORDER:
            steps.load(step)(first)
        few, many = (measure(Path(scratch, str(assets)), assets, first) for assets in (small, large))
    # The slope between two sizes leaves out what a run costs whatever the fleet.
    print(pd.DataFrame({small: few, large: many, "per asset": (many - few) / (large - small)}).round(2))
