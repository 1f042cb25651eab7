"""Work cut into picklable jobs, which a mapper runs here, on threads or on a cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from wearcast.models.core.cores import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# mapper(function, jobs) gives the results in order. A job may run twice, so it writes only whole files.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
# progress(label, done, total)
Progress = Callable[[str, int, int], None]

MOST_THREADS = 8


def quiet(label: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def threaded(function: Callable[[Item], Result], jobs: Iterable[Item]) -> Iterator[Result]:
    """The `Mapper` that uses this machine's cores."""
    pool = ThreadPoolExecutor(min(usable_cores(), MOST_THREADS))
    try:
        yield from pool.map(function, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def run_jobs(
    label: str, function: Callable[[Item], Result], jobs: Sequence[Item], mapper: Mapper, progress: Progress
) -> list[Result]:
    results: list[Result] = []
    if jobs:
        progress(label, 0, len(jobs))
        for result in mapper(function, jobs):
            results.append(result)
            progress(label, len(results), len(jobs))
    return results


def batched(
    items: Iterable[Item], most: int, weight: Callable[[Item], float], limit: float
) -> Iterator[list[Item]]:
    """Runs of at most `most` neighbours, each closed once its weight reaches `limit`."""
    batch: list[Item] = []
    total = 0.0
    for item in items:
        batch.append(item)
        total += weight(item)
        if len(batch) >= most or total >= limit:
            yield batch
            batch = []
            total = 0.0
    if batch:
        yield batch
