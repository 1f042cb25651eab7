"""A run is expected when Prefect's own scheduler would start it."""

from datetime import datetime, timedelta
from itertools import islice

import pytest
from prefect.server.schemas.schedules import CronSchedule

from wearcast.tasks.core.cron import due_times

EXPRESSIONS = [
    "0 6 * * SAT-SUN",
    "0 6 * * FRI-MON",
    "0 6 * * 5-7",
    "0 22-4 * * *",
    "0 22-4/2 * * *",
    "0 * * * *",
    "*/20 * * * *",
    "30 2 * * *",
    "0 0 L * *",
    "0 0 13 * 5",
    "0 0 */2 * 1",
    "0 7 * NOV-FEB 1#2",
    "5/15 3 * * *",
]
CLOCK_CHANGES = {
    "Europe/Berlin": ["2025-03-30T01:00Z", "2025-10-26T01:00Z"],
    "America/Chicago": ["2025-03-09T08:00Z", "2025-11-02T07:00Z"],
    "UTC": ["2025-01-01T00:00Z"],
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_the_next_times_are_prefects(expression):
    for zone, changes in CLOCK_CHANGES.items():
        schedule = CronSchedule(cron=expression, timezone=zone)
        for change in changes:
            for minutes in (-1500, -95, -35, 5, 45, 75):
                after = datetime.fromisoformat(change) + timedelta(minutes=minutes, seconds=7)
                theirs = [time.timestamp() for time in schedule._get_dates_generator(n=6, start=after)]
                assert list(islice(due_times(expression, after.timestamp(), zone), 6)) == theirs, after


@pytest.mark.parametrize("expression", ["0 25 * * *", "0 0 30 2 *", "a b c d e"])
def test_an_expression_that_is_wrong_or_never_due_has_no_times(expression):
    assert list(due_times(expression, 1.7e9, "UTC")) == []
