"""The simulated plant, which is both the example and a template."""

from pathlib import Path

import pandas as pd

import wearcast
from support.workspaces import contents, run
from wearcast.tasks.store.units import units_of
from wearcast.tasks.templates.creation import create_workspace

EXAMPLE = Path(__file__).parents[3] / "examples/plant"


def test_the_template_is_the_example_and_its_intervals_hold_the_truth(tmp_path):
    workspace = create_workspace(tmp_path, "plant")
    assert run(workspace, "simulate", "ingest", "extract").fleet == 8 and units_of(workspace).time == "hours"
    assert contents(EXAMPLE).items() <= contents(tmp_path / "data").items()
    records = {"events": EXAMPLE / "work_orders.csv", "attributes": EXAMPLE / "assets.csv"}
    table = wearcast.predict(EXAMPLE / "export.csv", running="running", **records)
    table = table.merge(pd.read_csv(EXAMPLE / "truth.csv"))
    assert table["running_hours_left"].between(table["rul_p05"], table["rul_p95"]).sum() >= 6
    assert table["asset"][0] == "P-104" and table["running_hours_left"].idxmin() == 0
