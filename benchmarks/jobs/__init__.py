"""Timed pieces of work. Each returns (seconds, an answer to compare).

A module holds wearcast's job beside the peers'. They run in different environments, so each job imports
its own library.
"""

import time
from collections.abc import Callable
from typing import Any

Timed = tuple[float, Any]


def best_time(
    work: Callable[[], Any], clock: Callable[[], float] = time.process_time, warm_up: bool = True
) -> Timed:
    """The quickest of at least three runs and two seconds of running, and the last run's answer."""
    if warm_up:
        work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < 2:
        began = clock()
        answer = work()
        times.append(clock() - began)
    return min(times), answer
