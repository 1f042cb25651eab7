"""The same lives give the same forecasts, whatever their form and whichever way they come in."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support import records
from support.records import FORMS, dataset_of, plant_of, rewritten
from support.workspaces import QUICK, THRESHOLD, life, run, save
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.lives import fingerprint_of_all, read_fleet, read_history, readings_path
from wearcast.tasks.templates.creation import create_workspace

NUMBERS = ["time", "wear", "rul_p05", "rul_p50", "rul_p95", "p_fail"]
FAST = {"model": {"method": "pf", "filter": {"particles": 100}}}
each_form = pytest.mark.parametrize("form", FORMS, ids=lambda form: form.__name__)


def simulated(count=9):
    return pd.concat(life(f"u{k}", k) for k in range(count)).assign(heat=lambda rows: rows["heat"].round())


def assert_same_lives(got, expected):
    assert [(one.name, one.outcome) for one in got] == [(one.name, one.outcome) for one in expected]
    for one, other in zip(got, expected, strict=True):
        assert one.end == pytest.approx(other.end) and list(one.sensors) == list(other.sensors)
        for values, wanted in zip(
            *((x.time, x.wear, *x.sensors.values()) for x in (one, other)), strict=True
        ):
            np.testing.assert_allclose(values, wanted, rtol=1e-9)


@each_form
def test_a_plants_records_give_the_tidy_lives(form):
    for seed in range(3):
        plant = plant_of(simulated(), random := np.random.default_rng(seed))
        export, data = rewritten(plant, form, random)
        got = dataset_of(export, **data)
        tidy = dataset_of(plant.fleet, plant.history)
        assert_same_lives(got.history, tidy.history)
        assert [life.name for life in got.fleet] == ["M0", "M1", "M2"]
        for one, other in zip(got.fleet, tidy.fleet, strict=True):
            np.testing.assert_allclose([one.time, one.sensors["heat"]], [other.time, other.sensors["heat"]])


def test_real_lives_in_any_form_give_the_tidy_forecasts(real_data):
    bearings = pd.read_csv(real_data / "xjtu/features.csv").rename(
        columns={"bearing": "asset", "minute": "time"}
    )
    is_short = bearings.groupby("asset")["time"].transform("max") < 600
    lives = bearings.loc[is_short, ["asset", "time", *bearings.filter(regex="rms$|kurtosis$").columns[:3]]]
    plant = plant_of(lives, random := np.random.default_rng(0))
    tidy = wearcast.predict(plant.fleet, plant.history, settings=FAST)
    assert tidy["rul_p50"].between(0.01, 5000).all()
    for form in FORMS:
        export, data = rewritten(plant, form, random)
        table = wearcast.predict(export, settings=FAST, **data)
        assert list(table["asset"]) == list(tidy["asset"]), form.__name__
        np.testing.assert_allclose(table[NUMBERS], tidy[NUMBERS], rtol=1e-6, atol=1e-9, err_msg=form.__name__)


def untidy_pair(random):
    """History and fleet with a few of the things on which two ways in could differ."""
    history = pd.concat(life(f"old-{k}", k) for k in range(5)).rename(columns={"time": "cycles"})
    fleet = pd.concat(life(name, 20 + k, 12 + 6 * k) for k, name in enumerate("ABC")).rename(
        columns={"time": "cycles"}
    )
    changes = [
        lambda h, f: (h, f.assign(time=10 * f["cycles"])),
        lambda h, f: (h.rename(columns={"heat": "HEAT "}), f.assign(extra=1.5)),
        lambda h, f: (h.assign(lab=h["wear"] + 1), f),
        lambda h, f: (h, f.drop(columns="wear")),
        lambda h, f: (h, pd.concat([f, f.tail(1).assign(stuck=2.0)])),
        lambda h, f: (pd.concat([h, h.head(1).assign(stuck=2.0)]), f),
        lambda h, f: (h.assign(failed=(h["asset"] != "old-3").astype(int)), f),
        lambda h, f: (h.assign(make=np.where(h["asset"] < "old-2", "x", "y")), f.assign(make="x")),
        lambda h, f: (
            h.assign(remark=[f"r{k % 7}" for k in range(len(h))]),
            f.assign(asset=f["asset"].replace("B", "a")),
        ),
    ]
    for k in np.sort(random.choice(len(changes), 4, replace=False)):
        history, fleet = changes[k](history, fleet)
    events = records.table("asset,event,time|A,failed,14|Z,failed,3|" + "a,faild,9" * random.integers(2))
    return {"history": history, "fleet": fleet, "events": events}


def one_export(random):
    export, data = rewritten(plant_of(simulated(), random), random.choice(FORMS), random)
    register = pd.DataFrame({"machine": ["M0", "M1", "M2"], "make": ["x", "y", "x"], "bore": [30, 40, 30]})
    return {"fleet": export, "attributes": register, **data}


def both_ways(seed, folder):
    """A workspace, and the arguments of `predict` for the same files."""
    data = (one_export if seed % 2 else untidy_pair)(np.random.default_rng(seed))
    for name in [name for name, value in data.items() if isinstance(value, pd.DataFrame)]:
        save(data[name], folder / "in" / f"{name}.csv")
        data[name] = str(folder / "in" / f"{name}.csv")
    changes = {
        "data.history": None,
        "model.threshold": THRESHOLD,
        **{f"data.{k}": v for k, v in data.items()},
    }
    return create_workspace(folder / "w", "table", folder / "in", QUICK | changes), data | {
        "threshold": THRESHOLD
    }


@pytest.mark.parametrize("seed", range(2, 18))
def test_a_workspace_has_the_lives_and_warnings_of_predict(seed, tmp_path, caplog):
    workspace, arguments = both_ways(seed, tmp_path)
    run(workspace, "ingest", "extract")
    dataset = dataset_of(**arguments)
    history = read_history(workspace)
    assert {one.getMessage() for one in caplog.records if one.levelname == "WARNING"} == set(dataset.warnings)
    assert (history.fingerprint, history.wear_is_offline) == (
        fingerprint_of_all(dataset.history),
        dataset.kinds[""].wear_is_offline,
    )
    assert read_assets(workspace, "fleet") == dataset.assets("fleet")
    stored = read_fleet(readings_path(workspace, "fleet"), [life.name for life in dataset.fleet])
    assert fingerprint_of_all(stored) == fingerprint_of_all(dataset.fleet)


@pytest.mark.parametrize("seed", range(2))
def test_a_workspace_gives_the_forecasts_of_predict(seed, tmp_path):
    workspace, arguments = both_ways(seed, tmp_path)
    stored = run(workspace, "ingest", "extract", "select", "train", "register", "evaluate").table
    table = wearcast.predict(**arguments, settings=FAST).drop(columns="model_version")
    pd.testing.assert_frame_equal(stored[table.columns], table, check_exact=True)
