"""A `Mapper` for long work that holds the interpreter's lock, and so gains nothing from threads.

This process starts on the jobs at once. If they outlast a moment, a helper process joins in on each other
core. A helper ends with its pipe, and so with this process. Whatever goes wrong in one, its job is done here.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from importlib import import_module
from typing import Any

from wearcast.models.core.cores import usable_cores
from wearcast.tasks.core.batches import MOST_THREADS
from wearcast.tasks.core.garbage import collect_seldom

HELP_AFTER = 0.5  # seconds


def on_processes(function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    team = _Team(function, jobs)
    try:
        while team.results:
            result = team.results.popleft()
            while not result.done() and team.work_here():
                pass
            job, is_done, answer = result.result()
            yield answer if is_done else function(job)
    finally:
        team.disband()


class _Team:
    def __init__(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> None:
        self._function = function
        self._waiting: deque[tuple[Any, Future]] = deque((job, Future()) for job in jobs)
        self.results = deque(result for _, result in self._waiting)  # each: the job, whether done, the answer
        self._helpers: list[subprocess.Popen[bytes]] = []
        self._hiring, self._is_over = threading.Lock(), threading.Event()
        others = min(usable_cores(), MOST_THREADS, len(self._waiting)) - 1
        self._threads = [threading.Thread(target=self._keep_a_helper_busy) for _ in range(others)]
        for thread in self._threads:
            thread.start()

    def work_here(self) -> bool:
        """False once every job has been taken."""
        if taken := self._take():
            job, result = taken
            result.set_result((None, True, self._function(job)))
        return taken is not None

    def disband(self) -> None:
        with self._hiring:
            self._is_over.set()
        for helper in self._helpers:
            helper.kill()
        for thread in self._threads:
            thread.join()

    def _take(self) -> tuple[Any, Future] | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _keep_a_helper_busy(self) -> None:
        self._is_over.wait(HELP_AFTER)
        taken = None
        with suppress(Exception):
            with self._hiring:
                if self._is_over.is_set() or len(self._waiting) < 2:
                    return
                self._helpers.append(helper := _start_helper(self._function.__module__))
            with helper:
                assert helper.stdin and helper.stdout
                pickle.load(helper.stdout)  # it is ready
                while taken := self._take():
                    pickle.dump((self._function, taken[0]), helper.stdin)
                    helper.stdin.flush()
                    taken[1].set_result((None, True, pickle.load(helper.stdout)))
        if taken:
            taken[1].set_result((taken[0], False, None))


def _start_helper(module: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, module],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # a job that fails is done again by the parent, which then tells why
    )


def _help(module: str) -> None:
    collect_seldom()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the answers
    import_module(module)
    answer = None
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        function, job = pickle.load(sys.stdin.buffer)
        answer = function(job)


if __name__ == "__main__":
    _help(sys.argv[1])
