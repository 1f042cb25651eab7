"""A `Mapper` for long work that holds the interpreter's lock, and so gains nothing from threads.

This process starts on the jobs at once. If they outlast a moment, a loky worker joins in on each other core.
A job's error is raised here. If a worker dies, a warning says so and this process does the rest.
"""

import logging
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pickle import PicklingError
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from wearcast.models.core.cores import usable_cores
from wearcast.tasks.core.batches import MOST_THREADS, Mapper, threaded
from wearcast.tasks.core.garbage import collect_seldom

START_AFTER = 1.0  # seconds. A worker takes about two to start
JOBS_AHEAD = 4  # for each core: so many jobs and results are held at a time
# loky would take the libraries that the first jobs import for a leak, and start the worker again.
WORKER_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}

_KEPT: ContextVar["_Pool | None"] = ContextVar("pool", default=None)

log = logging.getLogger("wearcast")


def on_processes(function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    kept = _KEPT.get()
    pool = kept or _Pool()
    try:
        yield from pool.map(function, jobs)
    finally:
        if not kept:
            pool.close()


def with_processes(mapper: Mapper) -> Mapper:
    """This machine's processes in place of its threads. Any other mapper stays."""
    return on_processes if mapper is threaded else mapper


def on_kept_pool() -> Mapper:
    """Threads, unless the caller keeps a pool. A program that calls wearcast may not want processes."""
    return on_processes if _KEPT.get() else threaded


def start_pool(*modules: str) -> None:
    """Where a pool is kept, start it now and have it import these, to be ready when the work comes."""
    if pool := _KEPT.get():
        pool.start(modules)


@contextmanager
def keeping_pool() -> Iterator[None]:
    """Within it, the workers stay for the next piece of work, since they take seconds to start."""
    pool = _Pool()
    token = _KEPT.set(pool)
    try:
        yield
    finally:
        _KEPT.reset(token)
        pool.close()


class _Pool:
    """Each job waits in a thread for a free place: this process, or a worker that has finished starting."""

    def __init__(self) -> None:
        self._cores = min(usable_cores(), MOST_THREADS)
        self._starting = threading.Lock()
        self._reset()

    def _reset(self) -> None:
        self._executor: Any = None
        self._is_broken = False
        self._free: SimpleQueue[bool] = SimpleQueue()  # True for a worker, False for this process
        self._free.put(False)

    def map(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        if self._cores == 1:
            yield from map(function, jobs)
            return
        pending: deque[Future] = deque()
        is_over = threading.Event()

        def start_if_jobs_wait() -> None:
            while not is_over.wait(START_AFTER):
                if sum(not future.done() for future in list(pending)) > 1:
                    self.start([getattr(function, "func", function).__module__])

        threads = ThreadPoolExecutor(self._cores + 1)
        threads.submit(start_if_jobs_wait)
        try:
            for job in jobs:
                pending.append(threads.submit(self._run, function, job, is_over))
                if len(pending) >= JOBS_AHEAD * self._cores:
                    yield _first_result(pending)
            while pending:
                yield _first_result(pending)
        except BaseException:
            is_over.set()
            self._stop_workers()  # so that no job writes a file after its step has failed
            threads.shutdown(cancel_futures=True)
            self.close()
            raise
        finally:
            is_over.set()
            threads.shutdown()

    def start(self, modules: Sequence[str]) -> None:
        with self._starting:
            if self._executor or self._is_broken or self._cores == 1:
                return
            from loky import ProcessPoolExecutor

            try:
                with _ignoring_current_folder():
                    self._executor = ProcessPoolExecutor(
                        max_workers=self._cores - 1,
                        initializer=_prepare_worker,
                        initargs=(os.getpid(), tuple(modules)),
                        env=WORKER_ENVIRONMENT,
                    )
                    for _ in range(self._cores - 1):
                        self._executor.submit(os.getpid).add_done_callback(self._add_worker)
            except (OSError, NotImplementedError) as cause:  # as where there is no shared memory
                self._give_up(cause)

    def close(self) -> None:
        self._stop_workers()
        self._reset()

    def _stop_workers(self) -> None:
        with self._starting:
            self._is_broken = True
            if self._executor:
                self._executor.shutdown(kill_workers=True)

    def _add_worker(self, started: Future) -> None:
        if cause := started.exception():
            self._give_up(cause)
        else:
            self._free.put(True)

    def _run(self, function: Callable[[Any], Any], job: Any, is_over: threading.Event) -> Any:
        is_worker = self._free.get()
        try:
            if is_over.is_set():
                return None
            if not is_worker:
                return function(job)
            return self._executor.submit(function, job).result()
        except (BrokenExecutor, PicklingError) as cause:
            if not is_worker:
                raise
            self._give_up(cause)
        finally:
            if not (is_worker and self._is_broken):
                self._free.put(is_worker)
        return self._run(function, job, is_over)

    def _give_up(self, cause: BaseException) -> None:
        if not self._is_broken:
            self._is_broken = True
            log.warning(
                "A worker process failed, so the work goes on in one process. %s",
                " ".join(str(cause.__cause__ or cause).split())[-400:],
            )


def _first_result(pending: deque[Future]) -> Any:
    result = pending[0].result()
    pending.popleft()
    return result


@contextmanager
def _ignoring_current_folder() -> Iterator[None]:
    """Python processes that start within it do not take a user's signal.py for the standard library's."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        del os.environ["PYTHONSAFEPATH"]
        os.environ.update({} if before is None else {"PYTHONSAFEPATH": before})


def _prepare_worker(parent: int, modules: Sequence[str]) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.05)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent stops its workers
    threading.Thread(target=end_with_parent, daemon=True).start()
    collect_seldom()
    for module in modules:
        resolve_name(module)
