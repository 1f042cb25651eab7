"""From simulated recordings in a workspace to the charts in the asset's panel."""

import numpy as np
import pytest
from playwright.sync_api import expect

import wearcast
from support.workspaces import QUICK, record, run
from wearcast.models.diagnosis.simulation import SimulatedMachine
from wearcast.models.features.bearing import FaultOrders
from wearcast.tasks.report import signals
from wearcast.tasks.store.forecasts import read_latest
from wearcast.tasks.templates.creation import create_workspace

ORDERS = {"outer": 3.356, "inner": 4.644, "element": 5.844}
MACHINE = SimulatedMachine(FaultOrders(**ORDERS), rpm=1500, rate=8000, seconds=2)
TITLES = ["Waveform", "Spectrum", "Spectrum, low range", "Envelope spectrum", "Waterfall of the spectrum"]
TITLES += ["Waterfall of the envelope spectrum", "Trend of RMS", "Trend of each fault line"]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = tmp_path_factory.mktemp("signals")
    for asset, fault in {"fan": "none", "pump": "inner"}.items():
        (folder := root / "recordings" / asset).mkdir(parents=True)
        for day in range(1, 7):
            samples = MACHINE.record(fault, 3.0 * day - 12, seed=day)
            np.savez(folder / f"{day}.npz", x=samples, rate=8000)
    path = root / "recordings"
    settings = QUICK | {"data.history": None, "data.fleet": str(path), "model.method": "age"}
    # The general speed is wrong for both, and would name another part of the bearing.
    (register := root / "register.csv").write_text("asset,rpm\nfan,1500\npump,1500\n")
    settings |= {"features.rpm": 2076, "features.bearing_orders": ORDERS, "data.attributes": str(register)}
    workspace = create_workspace(root / "w", "snapshots", path, settings)
    run(workspace)
    return workspace


def test_the_panel_shows_the_charts_behind_the_verdict(workspace, browser):
    troubles = []
    page = browser.new_page()
    for event in ("pageerror", "console"):
        page.on(event, troubles.append)
    page.goto((workspace.reports / "index.html").as_uri())
    page.locator("#table td.name a", has_text="pump").click()
    expect(page.locator("#asset-name")).to_have_text("pump")
    panel = page.locator("#asset-signals")
    assert [text.split(" (")[0] for text in panel.locator("figcaption").all_text_contents()] == TITLES
    for words in ("The newest of 6 recordings", "inner race 116.1 Hz", "race sidebands, 25 Hz apart"):
        expect(panel).to_contain_text(words)
    heights = page.evaluate("DATA.signals.pump.charts.at(-1).curves.map(([c]) => unpackColumns(c, 2)[1])")
    outer, inner = heights[:2]
    assert inner[-1] > 4 * inner[0] and inner[-1] > 4 * outer[-1]
    page.locator("#table td.name a", has_text="fan").click()
    expect(panel).not_to_contain_text("sidebands")
    page.close()
    assert troubles == []


def test_only_the_most_pressing_assets_get_charts_and_they_are_drawn_once(workspace, monkeypatch):
    monkeypatch.setattr(signals, "MOST_ASSETS", 1)
    monkeypatch.setattr(signals, "_drawn", lambda *_: pytest.fail("drawn again"))
    found = signals.stored_signals(workspace, read_latest(workspace).table)
    assert len(str(found["pump"])) < 60_000 and len(found["pump"]["charts"]) == len(TITLES)
    assert "wearcast diagnose" in found["fan"]["remark"]
    assert len(list((workspace.state / "results/signals").iterdir())) == 1


def test_a_report_with_no_workspace_and_no_bearing_has_them_too(tmp_path):
    for asset, days in {"old/a": 9, "old/b": 11, "old/c": 13, "new/d": 4}.items():
        for day in range(1, days):
            record(tmp_path / asset, day, size=1 + day / 10)
    result = wearcast.forecast(tmp_path / "new", tmp_path / "old", format="snapshots", method="age")
    result.report(tmp_path / "index.html")
    page = (tmp_path / "index.html").read_text()
    assert '"channel":"vibration","recordings":3' in page
    assert "Trend of RMS" in page and "Trend of each fault line" not in page
