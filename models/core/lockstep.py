"""Work on many assets, a stage at a time.

A forecast passes through more code than a processor's caches hold. Taking each stage for many assets before
the next saves a third of the time. So an asset's work is a generator, which yields between its stages.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

Result = TypeVar("Result")
Stages = Generator[None, None, Result]

TOGETHER = 100


def in_lockstep(works: Iterable[Stages[Result]]) -> Iterator[Result]:
    """The results, in order. No work sees another, so each gives what it would have given alone."""
    waiting = iter(works)
    while going := dict(enumerate(islice(waiting, TOGETHER))):
        results: dict[int, Result] = {}
        while going:
            for place, work in list(going.items()):
                try:
                    next(work)
                except StopIteration as end:
                    results[place] = end.value
                    del going[place]
        yield from (results[place] for place in range(len(results)))


def alone(work: Stages[Result]) -> Result:
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def as_stage(function: Callable[..., Result], *arguments: Any) -> Stages[Result]:
    """Work that has no stages of its own."""
    yield
    result = function(*arguments)
    yield  # so that what follows is a stage too
    return result
