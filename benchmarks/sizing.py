"""What one asset costs in a workspace, split into what a cluster can take over and what it cannot.

Usage: python benchmarks/sizing.py [ASSETS]
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.tasks import steps
from wearcast.tasks.store.workspace import Workspace

READINGS = 300
PARAMS = """
data: {history: history.parquet, fleet: fleet, settle_seconds: 0}
model: {method: pf, threshold: 10}
"""


def simulated(prefix: str, assets: int, times: np.ndarray) -> pd.DataFrame:
    random = np.random.default_rng(0)
    lives = random.uniform(400, 600, (assets, 1))
    wear = 1 + 9 * (times / lives) ** 1.8 + random.normal(0, 0.05, (assets, len(times)))
    names = np.repeat([f"{prefix}-{k:07d}" for k in range(assets)], len(times))
    return pd.DataFrame({"asset": names, "time": np.tile(times, assets), "wear": wear.ravel()})


def evaluation(workspace: Workspace) -> np.ndarray:
    """CPU seconds in batches, and outside them."""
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
    return np.array([in_batches, time.process_time() - start - in_batches])


def measure(root: Path, assets: int) -> pd.Series:
    (root / "fleet").mkdir(parents=True)
    (root / "params.yaml").write_text(PARAMS)
    simulated("old", 10, np.arange(0.0, 620, 2)).to_parquet(root / "history.parquet")
    workspace = Workspace.open(root)
    simulated("new", 1, np.arange(2.0)).to_parquet(root / "fleet" / "0.parquet")
    for name in ("ingest", "extract", "select", "train", "register"):
        steps.load(name)(workspace)
    simulated("new", assets, np.arange(float(READINGS))).to_parquet(root / "fleet" / "0.parquet")
    first = evaluation(workspace)
    simulated("new", assets, np.array([float(READINGS)])).to_parquet(root / "fleet" / "1.parquet")
    later = evaluation(workspace)

    def kilobytes(folder: Path) -> float:
        return sum(path.stat().st_size for path in folder.rglob("*")) / 1e3

    return pd.Series(
        {
            "from scratch, in batches, ms": 1e3 * first[0],
            "from scratch, coordinator, ms": 1e3 * first[1],
            "one new reading, in batches, ms": 1e3 * later[0],
            "one new reading, coordinator, ms": 1e3 * later[1],
            "checkpoints, kB": kilobytes(workspace.state / "checkpoints"),
            "store, kB": kilobytes(workspace.store),
            "peak memory, kB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        }
    )


if __name__ == "__main__":
    large = int(sys.argv[1]) if len(sys.argv) > 1 else 2500
    small = large // 5
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch, "warm-up"), 10)
        few, many = measure(Path(scratch, "few"), small), measure(Path(scratch, "many"), large)
    # The slope between two sizes leaves out what a run costs whatever the fleet.
    print(pd.DataFrame({small: few, large: many, "per asset": (many - few) / (large - small)}).round(2))
