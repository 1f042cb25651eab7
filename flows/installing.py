"""Work that every first run would otherwise wait for: compiled kernels, and empty databases."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.deng import DengOptions, NetworkOptions
from wearcast.models.features.rotation import Rotation
from wearcast.models.methods import METHODS
from wearcast.models.prognosis.warming import THRESHOLD, rehearse
from wearcast.models.simulators import SIMULATORS
from wearcast.models.watch.condition import FIRST_VERDICT, watch_life
from wearcast.models.watch.options import WatchOptions
from wearcast.tasks.core.blanks import keep_as_blank
from wearcast.tasks.core.offline import OFFLINE
from wearcast.tasks.readers.recordings.decimals import read_decimals
from wearcast.tasks.registry.local_store import LocalStore, sqlite_uri
from wearcast.tasks.store.states import SHORTEST_ON_GRID, packed

BRIEF_TRAINING = DengOptions(network=NetworkOptions(iterations=1, passes=2, members=2))


def chores() -> Iterator[Callable[[], object]]:
    """A kernel is compiled when it is first called, so each method runs once on a few simulated lives."""
    yield _extract_features
    for method in METHODS:
        yield partial(rehearse, Options(method, THRESHOLD, deng=BRIEF_TRAINING))
    yield partial(rehearse, Options("auto", THRESHOLD), wear_is_offline=True)
    yield partial(rehearse, Options("auto"), has_wear=False)
    yield _watch
    yield partial(packed, {"cloud": np.zeros(SHORTEST_ON_GRID)})
    yield _make_blanks


def _extract_features() -> None:
    for rig in SIMULATORS.values():
        life = rig.life("new", 0)
        life.until(life.time[1]).as_life()
    Rotation.steady(64, 8).resample(np.ones(64))
    read_decimals(b"0.5", b",", 1, 0)


def _watch() -> None:
    time = np.arange(2.0 * FIRST_VERDICT)
    watch_life(Life("new", time, 2 + np.sin(time)), WatchOptions())


def _make_blanks() -> None:
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
    with tempfile.TemporaryDirectory() as scratch, suppress(OSError):  # a read-only install does without
        store = LocalStore(Path(scratch, "mlflow"))
        runs = Path(scratch, "prefect.db")
        store.migrate_new()
        keep_as_blank("mlflow", store.database)
        # Without the user's own settings, which could name a database that is in use.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("PREFECT_") or name in OFFLINE
        }
        environment |= {
            "PREFECT_HOME": scratch,
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": sqlite_uri(runs).replace(":", "+aiosqlite:", 1),
        }
        command = [sys.executable, "-P", "-m", "prefect", "server", "database", "upgrade", "--yes"]
        subprocess.run(command, cwd=scratch, env=environment, check=True, stdout=subprocess.DEVNULL)
        keep_as_blank("prefect", runs)
