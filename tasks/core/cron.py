"""Cron expressions, read as Prefect reads them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from croniter import CroniterError, croniter

LONGEST_CLOCK_CHANGE = timedelta(hours=2)


def due_times(expression: str, after: float, timezone: str) -> Iterator[float]:
    """In seconds since 1970. There are none if the expression is wrong, which `serve` explains.

    The expression names times on the wall clock. One that comes twice in autumn counts the first time, and
    one that is skipped in spring moves forward with the clock.
    """
    zone = ZoneInfo(timezone)
    start = datetime.fromtimestamp(after, zone).replace(tzinfo=None, fold=0) - LONGEST_CLOCK_CHANGE
    try:
        for wall_time in croniter(expression, start).all_next(datetime):
            due = wall_time.replace(tzinfo=zone).timestamp()
            if due > after:
                yield due
                after = due
    except CroniterError:
        return
