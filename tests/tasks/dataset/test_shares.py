"""Wear columns that each have a threshold."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, table
from support.workspaces import QUICK, run, save
from wearcast import InputError
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.templates.creation import create_workspace

LIMITS = {"flank": 0.3, "Wall": 8}
HISTORY = table(
    "asset,hours,flank,wall,rms|a,0,0.1,12,1|a,5,0.2,11,2|a,9,0.34,10,3|b,0,0.1,12,1|b,4,9999,9,2"
    "|b,6,0.12,7,3|b,8,0.5,6,3|c,0,0.16,13,1|c,7,0.2,11,2"
)


def test_wear_is_the_worst_share_of_the_way_from_new_to_each_threshold():
    fleet = table("asset,hours,flank,wall,rms|f,1,0.2,11,1|f,2,,9,1|f,3,,,1|f,4,0.22,,1|g,3,0.1,7,1")
    dataset = dataset_of(fleet, HISTORY, thresholds=LIMITS)
    np.testing.assert_allclose(dataset.fleet[0].wear, [0.5, 0.75, np.nan, 0.75])
    assert dataset.fleet[1].wear == [1.25] and dataset.kinds[""].options.threshold == 1
    assert [life.mode for life in dataset.history] == ["flank", "wall", None]
    assert list(dataset.history[0].sensors) == ["flank", "rms", "wall"] and not dataset.warnings


def test_offline_wear_does_not_stay_behind_as_sensors():
    history = dataset_of(None, HISTORY, thresholds=LIMITS, wear_is_offline=True).history
    assert list(history[0].sensors) == ["rms"]


def test_with_no_history_each_asset_counts_from_its_first_reading():
    fleet = table("asset,hours,flank,wall|f,0,0.1,10|f,1,0.15,9|g,0,0.2,12|g,1,0.25,12")
    np.testing.assert_allclose(
        [life.wear for life in dataset_of(fleet, thresholds=LIMITS).fleet], [[0, 0.5]] * 2
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threshold": 5}, "no other may be set"),
        ({"wear": ["flank", "rms"]}, "must name every column"),
        ({"thresholds": {"cutter": 1}}, "'cutter' is not one of 'flank'.*--by"),
        ({"thresholds": {"flank": 0.1}}, "starts at its threshold"),
    ],
)
def test_thresholds_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        dataset_of(None, HISTORY, **{"thresholds": LIMITS} | arguments)


def straight(name, flank, wall, hours):
    time = np.arange(0.0, hours, 4)
    noise = np.random.default_rng(int(flank)).normal
    shares = [time / life + noise(0, 0.005, len(time)) for life in (flank, wall)]
    return pd.DataFrame({"asset": name, "time": time, "flank": 0.3 * shares[0], "wall": 12 - 4 * shares[1]})


def test_the_forecast_is_for_the_first_crossing_and_a_saved_model_and_a_workspace_keep_the_levels(tmp_path):
    lives = np.random.default_rng(0).uniform(70, 140, (10, 2))
    history = pd.concat(straight(f"h{k}", *pair, 145) for k, pair in enumerate(lives))
    fleet = pd.concat([straight("by flank", 80, 130, 61), straight("by wall", 135, 100, 61)])
    how = {"thresholds": LIMITS, "settings": {"model": {"method": "pf", "filter": {"particles": 300}}}}
    result = wearcast.forecast(fleet, history, **how)
    np.testing.assert_allclose(result.table["rul_p50"], [20, 40], rtol=0.15)
    result.model.save(tmp_path / "model")
    pd.testing.assert_frame_equal(wearcast.load(tmp_path / "model").predict(fleet), result.table)

    save(history, tmp_path / "in/history.csv")
    save(fleet, tmp_path / "in/fleet.csv")
    changes = QUICK | {"data.thresholds": LIMITS}
    workspace = create_workspace(tmp_path / "w", "table", tmp_path / "in", changes)
    run(workspace, "ingest", "extract")
    stored = read_history(workspace)
    dataset = dataset_of(fleet, history, thresholds=LIMITS)
    assert stored.options.threshold == 1 and {life.mode for life in stored.lives} == {"flank", "wall"}
    np.testing.assert_allclose([life.wear for life in stored.lives], [life.wear for life in dataset.history])
