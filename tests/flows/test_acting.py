"""A planner at the served page of a simulated plant, in Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from support.site import LOGIN, served
from support.workspaces import copy_of, forecast, query, run
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.templates.creation import create_workspace

MARKUP = '<img src=x onerror="alert(1)">'

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    changes = {"model.method": "age", "backtest.folds": 2}
    workspace = create_workspace(tmp_path_factory.mktemp("pumps"), "plant", changes=changes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wearcast.tasks.steps.train._write_plots", lambda *_: pd.DataFrame())
        run(workspace)
    return workspace


@pytest.fixture
def pumps(trained, tmp_path):
    return copy_of(trained, tmp_path / "pumps")


@pytest.fixture
def client(pumps):
    with served(pumps) as client:
        yield client


@pytest.fixture
def page(browser, client):
    """A script error, a dialog or a request to anywhere else fails the test."""
    context = browser.new_context(http_credentials={"username": LOGIN[0], "password": LOGIN[1]})
    page = context.new_page()
    troubles = []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog))
    own = (str(client.base_url), "file:")
    page.on("request", lambda request: request.url.startswith(own) or troubles.append(request))
    page.goto(f"{client.base_url}/#asset=P-104")
    yield page
    context.close()
    assert troubles == []


def fill_in(page, button, **fields):
    page.get_by_role("button", name=button).click()
    for name, value in fields.items():
        page.fill(f"#acting [name={name}]", value)
    page.get_by_role("button", name="Save").click()


def test_a_failure_is_recorded_forecast_recomputed_and_undone(pumps, page):
    before = (pumps.reports / "fleet.csv").read_bytes()
    fill_in(page, "Record a failure", time="2099-01-01T06:00")
    expect(page.locator("#acting-error")).to_have_text("Its time lies in the future. Nothing was stored.")
    page.click("#acting-cancel")
    fill_in(page, "Record a failure", time="2025-05-01T14:30", mode=MARKUP, by="Ana")
    expect(page.locator("#entries")).to_contain_text(f"P-104, failed, 2025-05-01T14:30, {MARKUP}")
    expect(page.locator(".warnings")).to_contain_text(
        "Entered, but not yet in these forecasts: P-104, failed"
    )
    forecast(pumps)
    expect(page.locator("h1")).to_contain_text("P-104 has failed.")  # it reloads by itself
    assert "not yet in these forecasts" not in page.inner_text("main")
    assert query(pumps, f"SELECT name_in_files, outcome FROM assets WHERE mode = '{MARKUP}'") == [
        ("P-104", "failed")
    ]

    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#entries s")).to_be_visible()
    forecast(pumps)
    assert (pumps.reports / "fleet.csv").read_bytes() == before
    assert recompute(pumps, 2).differing == []


def test_an_alarm_is_acknowledged_and_shelved_and_the_file_shows_it_but_cannot_act(pumps, page, client):
    fill_in(page, "Acknowledge", by="Ana")
    expect(page.locator("#asset-note")).to_contain_text("Acknowledged by Ana on")
    expect(page.locator("#asset-actions")).to_contain_text("Saved.")
    fill_in(page, "Shelve", until="2999-01-31", reason=MARKUP)
    expect(page.locator("#first")).to_contain_text(f"Shelved by Ana until 31 Jan 2999: {MARKUP}")
    expect(page.locator("#table")).to_contain_text("shelved until 31 Jan 2999")
    row = client.get("/api/assets/P-104").json()
    assert row["shelved_until"] == "2999-01-31" and row["acknowledged_at"]

    assert "<form" not in (pumps.reports / "index.html").read_text()
    page.goto(f"{(pumps.reports / 'index.html').as_uri()}#asset=P-104")
    assert MARKUP in page.inner_text("#asset-note")
    assert page.locator("#asset-actions button, img").count() == 0


def test_a_historians_single_rows_and_the_plan_go_through_the_api(pumps, client):
    row = {
        "timestamp": "2025-05-02 10:00",
        "asset": "P-104",
        "sensor": "vibration",
        "value": 6.9,
        "quality": "Good",
    }
    for changes, status in [
        ({}, 200),
        ({"sensor": "temperature", "value": 66}, 200),
        ({"asset": "P-101", "value": -9999, "quality": "Bad"}, 200),
        ({"sensor": "vibraton"}, 422),
        ({"timestamp": "2025-05-02T10:00Z"}, 422),
        ({"timestamp": "2099-05-02 10:00"}, 422),
        ({"timestamp": "1970-01-01 00:00"}, 422),
        ({"timestamp": 7}, 422),
    ]:
        answer = client.post("/api/readings", json=[row | changes])
        assert answer.status_code == status, (changes, answer.text)
    forecast(pumps)
    newest = "SELECT vibration, temperature FROM readings WHERE asset = 'P-104' ORDER BY time DESC LIMIT 1"
    assert query(pumps, newest) == [(6.9, 66)]
    assert client.get("/api/assets/P-104").json()["last_reading"] == "2025-05-02 10:00:00"
    jobs = client.get("/api/plan").json()["jobs"]
    assert [job["asset"] for job in jobs] == pd.read_csv(pumps.reports / "plan.csv")["asset"].tolist()
    assert client.get("/plan.ics").text.count("BEGIN:VEVENT") == len(jobs) > 0
    assert client.get("/api/track-record").json()["failures"] == []
