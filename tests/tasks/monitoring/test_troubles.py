"""Silence never means all is well."""

import signal
import time
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from support.killing import die_while_monitored, start
from support.loopback import webhook
from support.workspaces import changed, fleet_csv
from wearcast import InputError
from wearcast.cli import build_app
from wearcast.tasks.monitoring.troubles import deadline


@pytest.fixture
def hook():
    with webhook() as server:
        yield server


@pytest.fixture
def plant(plant, hook):
    return changed(plant, {"alerts.webhook": hook.url, "schedule.evaluate": "1d"})


def wearcast(plant, *arguments):
    return CliRunner().invoke(build_app(), ["-C", str(plant.root), *arguments], catch_exceptions=False)


def page(plant):
    return (plant.reports / "index.html").read_text()


def kinds(hook):
    """Of the messages about runs. The fastest crack is also reported, as it is in alarm."""
    return [message["kind"] for message in hook.received if message["kind"] != "assets"]


def test_a_failure_shows_everywhere_once_and_goes_with_the_next_success(plant, hook):
    before = page(plant)
    table = fleet_csv(plant)
    readings = plant.root / "readings"
    readings.rename(plant.root / "<away>")
    for _ in range(2):
        with pytest.raises(InputError, match="does not exist"):
            wearcast(plant, "evaluate")
    assert kinds(hook) == ["run failed"] and "does not exist" in hook.received[0]["text"]
    assert wearcast(plant, "status").stdout.startswith("ATTENTION: The evaluation of")
    assert wearcast(plant, "status", "--check").exit_code == 1
    assert page(plant).count("does not exist") == 1 and fleet_csv(plant) == table

    (plant.root / "<away>").rename(readings)
    wearcast(plant, "evaluate")
    assert page(plant) == before and "ATTENTION" not in wearcast(plant, "status").stdout
    assert wearcast(plant, "status", "--check").exit_code == 0 and kinds(hook) == ["run failed"]


def test_broken_settings_are_alerted_through_the_last_good_ones(plant, hook):
    wearcast(plant, "evaluate")
    with (plant.root / "params.yaml").open("a") as settings:
        settings.write("<b>: 1\n")
    with pytest.raises(InputError, match="no setting"):
        wearcast(plant, "evaluate")
    assert kinds(hook) == ["run failed"]
    assert "no setting &lt;b&gt;" in page(plant)


def test_a_killed_run_counts_as_failed(plant, hook):
    process = start(die_while_monitored, plant.root)
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert "It was killed" in wearcast(plant, "status", "--check").stdout
    assert kinds(hook) == ["run failed"] and "It was killed" in page(plant)


def test_a_run_that_never_came_is_overdue(plant, hook, monkeypatch):
    now = time.time()
    for hours, code in ((24.5, 0), (26, 1), (50, 1)):
        monkeypatch.setattr(time, "time", lambda hours=hours: now + 3600 * hours)
        assert wearcast(plant, "status", "--check").exit_code == code
    assert kinds(hook) == ["run overdue"] and "The evaluation is overdue" in page(plant)
    assert "is overdue" in wearcast(plant, "status").stdout
    assert wearcast(changed(plant, {"schedule.evaluate": None}), "status", "--check").exit_code == 0


def test_a_weekend_without_runs_is_not_overdue(plant):
    plant = changed(plant, {"schedule.evaluate": "0 6 * * 1-5", "schedule.timezone": "Europe/Berlin"})
    friday = datetime(2025, 3, 28, 5, 1, tzinfo=UTC)  # summer time begins on Sunday
    assert deadline(plant, "evaluate", friday.timestamp()) == datetime(2025, 3, 31, 5, tzinfo=UTC).timestamp()
