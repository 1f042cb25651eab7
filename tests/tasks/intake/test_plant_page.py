"""Slips in the work orders of the simulated plant, followed to the page."""

import html
import os
import re
import shutil

import pandas as pd
import pytest

from support.workspaces import changed, copy_of, forecast, run
from wearcast import InputError
from wearcast.tasks.templates.creation import create_workspace


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("pumps"), "plant", None, {"model.method": "age"})
    run(workspace)
    return workspace


@pytest.fixture
def pumps(first_run, tmp_path):
    return copy_of(first_run, tmp_path / "pumps")


def orders_file(workspace):
    return workspace.root / "data/work_orders.csv"


def order(workspace, asset, event):
    """An hour after the last reading."""
    last = pd.read_csv(workspace.reports / "fleet.csv")["last_reading"].max()
    with orders_file(workspace).open("a") as file:
        file.write(f"{pd.Timestamp(last) + pd.Timedelta('1h'):%Y-%m-%d %H:%M},{asset},{event},\n")


def evaluated(workspace):
    """The table, and the text of the page."""
    table = forecast(workspace).table.set_index("asset")
    run(workspace, "report")
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", (workspace.reports / "index.html").read_text())
    return table, " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_a_mistyped_order_changes_no_unit(pumps):
    before, page = evaluated(pumps)
    order(pumps, "P-103", "faild")
    after, later_page = evaluated(pumps)
    assert after.loc["P-103", "status"] == "unknown"
    pd.testing.assert_series_equal(after["rul_p50"].drop("P-103"), before["rul_p50"].drop("P-103"))
    for text in (page, later_page):
        assert "running hours" in text and "running days" not in text


def test_a_pump_that_failed_stands_first_until_it_has_a_new_part(pumps):
    order(pumps, "P-103", "failed")
    table, page = evaluated(pumps)
    assert (table.index[0], table["status"].iloc[0], len(table)) == ("P-103", "failed", 8)
    assert (
        re.search(r"P-103 has failed|1 asset has failed", page) and "No asset is expected to fail" not in page
    )
    order(pumps, "P-103", "replaced")
    order(pumps, "P-104", "renewed")
    table, page = evaluated(pumps)
    assert table.loc[["P-103", "P-104"], ["time", "status"]].values.tolist() == [[0, "ok"]] * 2
    assert "has failed" not in page


@pytest.mark.parametrize("share", [0, 0.03, 0.5, 0.995], ids=["empty", "header", "half", "last row"])
def test_half_written_orders_wait(pumps, share):
    before = evaluated(pumps)[0]
    whole = orders_file(pumps).read_bytes()
    orders_file(pumps).write_bytes(whole[: int(share * len(whole))])
    for _ in range(2):
        table, page = evaluated(pumps)
        pd.testing.assert_frame_equal(table, before)
        assert "its last whole version is used" in page
    orders_file(pumps).write_bytes(whole)
    assert "last whole version" not in evaluated(pumps)[1]


def test_orders_that_were_removed_on_purpose_are_accepted(pumps):
    before = evaluated(pumps)[0]
    path = orders_file(pumps)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-4]))
    assert "has lost 4 rows. If they were removed on purpose, save it once more" in evaluated(pumps)[1]
    os.utime(path, (1e9, 1e9))
    table, page = evaluated(pumps)
    assert table["time"].sum() > before["time"].sum() and "has lost" not in page


def test_orders_that_are_open_for_writing_wait(pumps):
    pumps = changed(pumps, {"data.settle_seconds": 0.01})
    before = evaluated(pumps)[0]
    with orders_file(pumps).open("a") as file:
        order(pumps, "P-103", "failed")
        file.flush()
        pd.testing.assert_frame_equal(evaluated(pumps)[0], before)
        shutil.rmtree(pumps.state / "tables")
        with pytest.raises(InputError, match="still being written"):
            run(pumps, "ingest")
    assert evaluated(pumps)[0].loc["P-103", "status"] == "failed"
