"""Shelving and acknowledging, through to the alerts that are sent."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from support.loopback import webhook
from support.workspaces import changed, forecast
from wearcast.cli import build_app
from wearcast.models.core.errors import InputError
from wearcast.tasks.alerts.sending import send_alerts
from wearcast.tasks.entries import alarms
from wearcast.tasks.entries.alarms import acknowledge, handlings, shelve
from wearcast.tasks.settings.operations import AlertOptions
from wearcast.tasks.store.forecasts import read_latest

LATER = "2999-01-01"


@pytest.fixture
def table(plant):
    """C is urgent."""
    table = forecast(changed(plant, {"planning.horizon": 15})).table
    assert table["asset"][table["status"] == "urgent"].tolist() == ["C"]
    return table


@pytest.fixture
def alerted(plant):
    """Sends a table's alerts, and returns the assets that they name."""
    with webhook() as hook:

        def alerted(table):
            before = len(hook.received)
            send_alerts(table, plant.root, AlertOptions(webhook=hook.url))
            return [row["asset"] for message in hook.received[before:] for row in message["assets"]]

        yield alerted


def with_c(table, **cells):
    return table.assign(
        **{name: table[name].mask(table["asset"] == "C", cell) for name, cell in cells.items()}
    )


def test_a_shelved_asset_is_quiet_until_its_day_has_ended(plant, table, alerted, monkeypatch):
    today = datetime.now(UTC).date() + timedelta(days=1)
    shelve(plant, "C", today.isoformat(), "the spare is on its way")
    for days, expected in ((0, []), (1, ["C"]), (2, [])):

        class Clock(datetime):
            moment = datetime(today.year, today.month, today.day, 23, tzinfo=UTC) + timedelta(days=days)

            @classmethod
            def now(cls, zone):
                return cls.moment

        monkeypatch.setattr(alarms, "datetime", Clock)
        assert alerted(table) == expected


@pytest.mark.parametrize("worse", [{"status": "failed"}, {"rul_p50": 0.1}])
def test_a_shelved_asset_is_reported_again_once_if_it_gets_worse(plant, table, alerted, worse):
    assert alerted(table) == ["C"]
    shelve(plant, "C", LATER, "known")
    row = table.set_index("asset").loc["C"]
    assert handlings(plant.root, "shelve", with_c(table, time=32, rul_p50=row.rul_p50 - 2))["C"].holds
    assert alerted(with_c(table, **worse)) == ["C"]
    assert alerted(with_c(table, **worse)) == []


def test_a_new_part_inherits_neither_a_shelving_nor_an_acknowledgement(plant, table):
    shelve(plant, "C", LATER, "known")
    acknowledge(plant, "C", by="Ana")
    assert handlings(plant.root, "acknowledge", table)["C"].holds
    assert handlings(plant.root, "acknowledge", with_c(table, time=46))["C"].state == "expired"
    (plant.root / "events.csv").write_text("asset,event,time\nC,replaced,25\n")
    renewed = forecast(plant).table
    assert "C" in renewed["asset"].tolist()
    assert handlings(plant.root, "shelve", renewed) == handlings(plant.root, "acknowledge", renewed) == {}


def test_the_commands_shelve_list_and_undo(plant):
    def command(*words):
        arguments = ["-C", str(plant.root), *words]
        return CliRunner().invoke(build_app(), arguments, catch_exceptions=False).stdout

    table = read_latest(plant).table
    said = command("shelve", "C", "--until", LATER, "--reason", "[b]known")
    assert command("shelve", "C", "--until", LATER, "--reason", "[b]known") == said
    assert handlings(plant.root, "shelve", table)["C"].reason == "[b]known"
    assert command("entries").count("[b]known") == 1
    command(*re.search(r"wearcast (entries --undo \w+)", said)[1].split())
    assert handlings(plant.root, "shelve", table) == {}
    for asset, until, reason, cause in [
        ("CC", LATER, "known", "Did you mean 'C'"),
        ("C", "2020-01-01", "known", "has passed"),
        ("C", "next week", "known", "such as 2025-03-01"),
        ("C", LATER, " ", "Give a reason"),
    ]:
        with pytest.raises(InputError, match=cause):
            command("shelve", asset, "--until", until, "--reason", reason)
