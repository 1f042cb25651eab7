"""Kinds in a workspace: a model, threshold and champion for each, and one ranked report."""

import json
import re

import pandas as pd
import pytest
from typer.testing import CliRunner

import wearcast
from support.workspaces import (
    IN_SERVICE,
    QUICK,
    changed,
    copy_of,
    forecast,
    in_service,
    life,
    query,
    run,
    save,
)
from wearcast.cli import build_app
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.registry.champion import has_champion
from wearcast.tasks.report.overview import overview
from wearcast.tasks.templates.creation import create_workspace

THRESHOLDS = {"cutter": 10, "Ball screw": 0.1}


def of_two_kinds(table):
    """Screws last ten times as long as cutters, and wear a hundredth as much."""
    screws = table.assign(asset="s" + table["asset"], time=10 * table["time"], wear=table["wear"] / 100)
    return pd.concat([table.assign(part="cutter"), screws.drop(columns="heat").assign(part="Ball screw")])


HISTORY = of_two_kinds(pd.concat(life(f"old-{k}", k) for k in range(4)))
FLEET = of_two_kinds(pd.concat(map(in_service, IN_SERVICE)))
FLEET = pd.concat([FLEET, FLEET.head(3).assign(asset="g", part="gear")])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    root = tmp_path_factory.mktemp("kinds")
    save(HISTORY, root / "readings/history.csv")
    save(FLEET, root / "readings/fleet.csv")
    settings = QUICK | {"data.by": "part", "data.thresholds": THRESHOLDS}
    workspace = create_workspace(root, "table", root / "readings", settings)
    assert not has_champion(workspace)
    run(workspace)
    return workspace


def page_data(workspace):
    page = (workspace.reports / "index.html").read_text()
    return page, json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


def test_it_forecasts_as_predict_does_and_reports_each_model(first):
    quick = {"model": {"method": "pf", "filter": {"particles": 100}}}
    table = wearcast.predict(FLEET, HISTORY, by="part", thresholds=THRESHOLDS, settings=quick)
    stored = wearcast.status(first.root)
    same = table.columns.drop(["model_version", "note"])
    pd.testing.assert_frame_equal(stored[same], table[same], check_exact=True)
    assert "only watched" in stored.set_index("asset").loc["g", "note"]

    page, data = page_data(first)
    assert data["assets"] == list(table["asset"]) and has_champion(first)
    assert {one["kind"]: one["failureLevel"] for one in data["models"] if one["backtest"]} == THRESHOLDS
    assert page.count(" be trusted?") == page.count('<p id="spares') == 2
    assert query(first, "SELECT DISTINCT kind FROM feature_scores WHERE feature = 'heat'") == [("cutter",)]
    assert json.loads((first.reports / "metrics.json").read_text()).keys() == THRESHOLDS.keys()


def test_each_kind_is_promoted_alone_and_its_past_is_reproduced(first, tmp_path):
    def promote(*words):
        CliRunner().invoke(build_app(), ["-C", str(plant.root), "promote", *words], catch_exceptions=False)

    plant = changed(copy_of(first, tmp_path / "w"), {"data.thresholds": THRESHOLDS | {"cutter": 9}})
    before = wearcast.status(plant.root)
    assert "promote --kind cutter 2`" in run(plant, "extract", "select", "train", "register").summary
    assert forecast(plant).appended == 0
    with pytest.raises(wearcast.InputError, match="--kind one of 'Ball screw', 'cutter'"):
        promote("2")
    promote("2", "--kind", "cutter")
    result = forecast(plant)
    assert (result.model_version, result.replayed, result.appended) == ("1 of Ball screw, 2 of cutter", 3, 3)
    run(plant, "report")
    assert "The model of cutter changed from version 1 to 2." in page_data(plant)[0]
    models = overview(plant)["Models"]
    assert models.loc[models["alias"] == "champion", ["kind", "version"]].to_numpy().tolist() == [
        ["Ball screw", 1],
        ["cutter", 2],
    ]
    then = recompute(plant, 1)
    assert not then.differing and then.table["rul_p50"].equals(before["rul_p50"])
