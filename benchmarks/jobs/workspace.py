"""The steps of a workspace, from files to files. Imports and compilation are over before the clock starts."""

import time
from pathlib import Path
from typing import Any

from jobs import Timed


def _run(root: Path, *names: str) -> Timed:
    """Wall time of these steps, and what the last one returned."""
    from wearcast.tasks import steps
    from wearcast.tasks.core.batches import threaded
    from wearcast.tasks.store.workspace import Workspace

    functions = [steps.load(name) for name in names]
    workspace = Workspace.open(root)
    began = time.perf_counter()
    results = [step(workspace, threaded) for step in functions]
    return time.perf_counter() - began, results[-1]


def _create(root: Path, template: str, data: Path, **changes: Any) -> Path:
    from wearcast.tasks.templates.creation import create_workspace

    return create_workspace(root, template, data, {"data.settle_seconds": 0} | changes).root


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
