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
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import islice
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from wearcast.models.core.cores import usable_cores
from wearcast.tasks.core.batches import MOST_THREADS, Mapper, threaded
from wearcast.tasks.core.garbage import collect_seldom

HELP_AFTER = 0.5  # seconds
JOBS_AHEAD = 4  # for each core: so many jobs and answers are held at a time
PIPE_BYTES = 2**20  # each read of a pipe waits for the interpreter's lock
_LOST = object()  # the answer of a helper that failed

_KEPT: ContextVar["_Team | None"] = ContextVar("team", default=None)


def on_processes(function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    team = _KEPT.get() or _Team()
    try:
        yield from team.map(function, jobs)
    finally:
        if team is not _KEPT.get():
            team.disband()


def past_the_lock(mapper: Mapper) -> Mapper:
    """This machine's processes in place of its threads. Any other mapper stays."""
    return on_processes if mapper is threaded else mapper


def on_kept_helpers() -> Mapper:
    """Threads, unless the caller keeps helpers. A program that calls wearcast may not want processes."""
    return on_processes if _KEPT.get() else threaded


def hire_ahead(*errands: str) -> None:
    """Where helpers are kept, start one now, so that it is ready when the work comes.

    It imports each of `errands`, and calls any that is written `module:function`.
    """
    if (team := _KEPT.get()) and usable_cores() > 1:
        team.hire(1, errands, at_once=True)


@contextmanager
def keeping_helpers() -> Iterator[None]:
    """Within it, a helper stays for the next piece of work, since it takes a second to start."""
    token = _KEPT.set(team := _Team())
    try:
        yield
    finally:
        _KEPT.reset(token)
        team.disband()


@dataclass(frozen=True)
class _Task:
    function: Callable[[Any], Any]
    job: Any
    answer: Future = field(default_factory=Future)


class _Team:
    def __init__(self) -> None:
        self._waiting: SimpleQueue[_Task | None] = SimpleQueue()  # None sends a helper home
        self._helpers: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._hiring, self._is_over = threading.Lock(), threading.Event()
        self._has_more = False  # jobs that are not yet waiting

    def map(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        cores, jobs, tasks = min(usable_cores(), MOST_THREADS), iter(jobs), deque[_Task]()
        self._has_more = True
        self.hire(cores - 1, [getattr(function, "func", function).__module__])
        try:
            while True:
                for job in islice(jobs, JOBS_AHEAD * cores - len(tasks)):
                    tasks.append(task := _Task(function, job))
                    self._waiting.put(task)
                self._has_more = len(tasks) == JOBS_AHEAD * cores
                if not tasks:
                    return
                task = tasks.popleft()
                while not task.answer.done() and self.work_here():
                    pass
                answer = task.answer.result()
                yield function(task.job) if answer is _LOST else answer
        except BaseException:
            self.disband()  # so that no job writes a file after its step has failed
            raise

    def work_here(self) -> bool:
        """False if no job is waiting."""
        try:
            task = self._waiting.get_nowait()
        except Empty:
            return False
        assert task is not None
        task.answer.set_result(task.function(task.job))
        return True

    def disband(self) -> None:
        with self._hiring:
            self._is_over.set()
        for helper in self._helpers:
            helper.kill()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        self._waiting, self._helpers, self._threads = SimpleQueue(), [], []
        self._is_over.clear()

    def hire(self, wanted: int, errands: Sequence[str], at_once: bool = False) -> None:
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        while len(self._threads) < wanted:
            turn = 0 if at_once else len(self._threads) + 1
            thread = threading.Thread(target=self._keep_a_helper_busy, args=(errands, turn), daemon=True)
            self._threads.append(thread)
            thread.start()

    def _keep_a_helper_busy(self, errands: Sequence[str], turn: int) -> None:
        """It starts only if more than `turn` jobs are still waiting after a moment. Turn 0 starts at once."""
        self._is_over.wait(HELP_AFTER if turn else 0)
        task = function = None
        with suppress(Exception):
            with self._hiring:
                if self._is_over.is_set() or (turn and not self._has_more and self._waiting.qsize() <= turn):
                    return
                self._helpers.append(helper := _start_helper(errands))
            with helper:
                assert helper.stdin and helper.stdout
                pickle.load(helper.stdout)  # it is ready
                while task := self._waiting.get():
                    # A function may carry much that all its jobs share, so it is sent once.
                    news, function = None if task.function is function else task.function, task.function
                    helper.stdin.write(pickle.dumps((news, task.job), pickle.HIGHEST_PROTOCOL))
                    helper.stdin.flush()
                    task.answer.set_result(pickle.load(helper.stdout))
        if task:
            task.answer.set_result(_LOST)


def _start_helper(errands: Sequence[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *errands],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # a job that fails is done again by the parent, which then tells why
        pipesize=PIPE_BYTES,
    )


def _help(errands: Sequence[str]) -> None:
    collect_seldom()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the answers
    for errand in map(resolve_name, errands):
        if callable(errand):
            errand()
    answer: Any = None
    function: Any = None
    while True:
        answers.write(pickle.dumps(answer, pickle.HIGHEST_PROTOCOL))
        answers.flush()
        news, job = pickle.load(sys.stdin.buffer)
        function = news or function
        answer = function(job)


if __name__ == "__main__":
    _help(sys.argv[1:])
