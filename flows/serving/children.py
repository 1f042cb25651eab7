"""Processes that never outlive the command that started them, even if it is killed."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.store.workspace import Workspace

START_LIMIT = 600  # seconds; a first start migrates a database, perhaps on a busy machine
STOP_LIMIT = 15
GLANCE = 0.03  # seconds

Chores = Iterable[Callable[[], object]]


@dataclass(frozen=True)
class Child:
    name: str
    process: subprocess.Popen[str]
    log: Path

    def lines(self) -> Iterator[str]:
        assert self.process.stdout is not None
        return iter(self.process.stdout)

    def greeting(self) -> dict[str, Any]:
        """What the child passed to `greet`."""
        greeting = json.loads(next(self.lines(), "null"))
        if greeting is None:
            raise self._stopped()
        if "mistake" in greeting:
            raise InputError(greeting["mistake"])
        return greeting

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise self._stopped()

    def wait_until_healthy(self, url: str, meanwhile: Chores = ()) -> None:
        """The next of the chores `meanwhile` is done whenever there is no answer yet."""
        for chore in meanwhile:
            if answers(url, patience=GLANCE):
                return
            chore()
        deadline = time.monotonic() + START_LIMIT
        while not answers(url):
            self.check_alive()
            if time.monotonic() > deadline:
                raise UnreachableError(f"The {self.name} process did not start in time. See {self.log}.")
            time.sleep(0.2)

    def _stopped(self) -> UnreachableError:
        last = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
        return UnreachableError(f"The {self.name} process stopped. {self.log} ends with: {last}")


def answers(url: str, patience: float = 10) -> bool:
    try:
        return httpx.get(url, timeout=patience, trust_env=False, verify=False).is_success  # plain HTTP only
    except httpx.HTTPError:
        return False


@contextmanager
def started(
    name: str, workspace: Workspace, arguments: Sequence[str], environment: Mapping[str, str]
) -> Iterator[Child]:
    """Run `wearcast.flows.serving.child_main` in the workspace."""
    log = workspace.state / "logs" / f"{name}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        log.open("w") as errors,
        subprocess.Popen(
            # -P: a file in the workspace must not stand in for a module of the same name.
            [sys.executable, "-P", "-m", "wearcast.flows.serving.child_main", name, *arguments],
            cwd=workspace.root,
            env={**os.environ, "PYTHONIOENCODING": "utf-8", **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
            start_new_session=True,  # Ctrl-C reaches only the parent, which stops its children in order
        ) as process,
    ):
        try:
            yield Child(name, process, log)
        finally:
            _stop(process)


def _stop(process: subprocess.Popen[str]) -> None:
    if process.poll() is not None:
        return
    descendants = psutil.Process(process.pid).children(recursive=True)
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_LIMIT)
    finally:
        process.kill()
        _kill(descendants)


def _kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def greet(**facts: Any) -> None:
    """In a child: answer the parent's `Child.greeting`."""
    print(json.dumps(facts), flush=True)


def end_with_parent() -> None:
    """In a child: standard input is a pipe from the parent, and closes however the parent ends."""

    def watch() -> None:
        os.read(0, 1)
        _kill(psutil.Process().children(recursive=True))
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
