"""How the last evaluation and the last retraining ended, in .wearcast/health.json."""

from __future__ import annotations

import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text
from wearcast.tasks.store.workspace import read_json

KILLED = (
    "Its process ended without a word. It was killed, perhaps for lack of memory, or the machine stopped."
)


@dataclass(frozen=True)
class Job:
    """Times are seconds since 1970."""

    started: float = 0
    process: list[Any] | None = None  # host, id and start, while it runs
    succeeded: float | None = None
    seconds: float = 0  # that its last success took
    failing_since: float | None = None
    failed: float = 0
    cause: str = ""

    def begun(self) -> Job:
        process = [socket.gethostname(), os.getpid(), psutil.Process().create_time()]
        return replace(self, started=time.time(), process=process)

    def done(self) -> Job:
        return Job(self.started, succeeded=time.time(), seconds=time.time() - self.started)

    def failing(self, cause: str, when: float) -> Job:
        return replace(self, process=None, failing_since=self.failing_since or when, failed=when, cause=cause)

    def was_killed(self) -> bool:
        if self.process is None or self.process[0] != socket.gethostname():
            return False
        try:
            process = psutil.Process(self.process[1])
            return (
                abs(process.create_time() - self.process[2]) > 5 or process.status() == psutil.STATUS_ZOMBIE
            )
        except psutil.NoSuchProcess:
            return True


@dataclass
class Health:
    jobs: dict[str, Job] = field(default_factory=dict)
    first_served: float | None = None
    alerts: dict[str, Any] = field(
        default_factory=dict
    )  # the settings, for a run that cannot read params.yaml


def read_health(root: Path) -> Health:
    with suppress(InputError, FileNotFoundError, KeyError, TypeError):
        stored = read_json(_path(root))
        jobs = {name: Job(**job) for name, job in stored["jobs"].items()}
        settled = {
            name: job.failing(KILLED, job.started) if job.was_killed() else job for name, job in jobs.items()
        }
        return Health(settled, stored["first_served"], stored["alerts"])
    return Health()


@contextmanager
def updating_health(root: Path) -> Iterator[Health]:
    """A record that cannot be written must not fail the run, nor hide why it failed."""
    with FileLock(_path(root).with_suffix(".lock")):
        health = read_health(root)
        yield health
        with suppress(OSError):
            write_text(_path(root), json.dumps(asdict(health), indent=1))


def _path(root: Path) -> Path:
    return root / ".wearcast" / "health.json"
