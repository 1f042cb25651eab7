"""A model knows how it counts age. It converts another unit, and refuses another basis."""

import json
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import wearcast
from support.workspaces import (
    IN_SERVICE,
    QUICK,
    THRESHOLD,
    changed,
    copy_of,
    fleet_csv,
    forecast,
    in_service,
    life,
    run,
    save,
)
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.registry.champion import promote
from wearcast.tasks.registry.model_files import save_prognoser
from wearcast.tasks.templates.creation import create_workspace

TIMES = ["time", "rul_p05", "rul_p50", "rul_p95"]


def dated(table):
    """A reading a day, of a machine that stands every third day."""
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(table["time"], "D")
    return table.assign(time=dates, on=(table["time"] % 3 > 0).astype(int)).drop(columns="stuck")


HISTORY = dated(pd.concat(life(f"old-{k}", k) for k in range(6)))
FLEET = dated(pd.concat(map(in_service, IN_SERVICE)))


def as_first_release(prognoser, folder, provenance):
    save_prognoser(replace(prognoser, life=None, records=None), folder)


def as_second_release(prognoser, folder, provenance):
    save_prognoser(prognoser, folder)


@pytest.fixture(scope="module", params=[save_prognoser, as_second_release, as_first_release])
def in_days(request, tmp_path_factory):
    """With a champion that records its ages, or one without, which nothing has evaluated yet."""
    root = tmp_path_factory.mktemp("days")
    save(HISTORY, root / "readings/history.csv")
    save(FLEET, root / "readings/fleet.csv")
    workspace = create_workspace(root, "table", root / "readings", QUICK | {"model.threshold": THRESHOLD})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wearcast.tasks.steps.train.save_prognoser", request.param)
        patch.setattr("wearcast.tasks.steps.train._write_plots", lambda *_: pd.DataFrame())
        run(workspace, "ingest", "extract", "train", "register")
    return workspace


def page_of(workspace):
    run(workspace, "report")
    return (workspace.reports / "index.html").read_text()


def test_another_unit_is_converted(in_days, tmp_path):
    days = forecast(copy_of(in_days, tmp_path / "days")).table
    plant = changed(copy_of(in_days, tmp_path / "hours"), {"data.time_unit": "hours"})
    hours = forecast(plant).table
    pd.testing.assert_frame_equal(hours[TIMES], 24 * days[TIMES])
    assert hours["status"].tolist() == days["status"].tolist()
    assert "counts age in days, which are converted to hours" in page_of(plant)
    assert recompute(plant).differing == []


def test_another_basis_is_refused_until_a_new_version_is_promoted(in_days, tmp_path):
    plant = changed(copy_of(in_days, tmp_path / "plant"), {"data.running": "on"})
    with pytest.raises(wearcast.InputError, match=r"version 1 .*data\.running.*promote challenger"):
        forecast(plant)
    plant = changed(plant, {"model.method": "age"})
    assert "Not compared with version 1" in run(plant, "train", "register").summary
    promote(plant, "challenger")
    assert forecast(plant).model_version == "2"


@pytest.mark.parametrize("records_basis", [True, False])
def test_a_model_in_a_file_refuses_other_ages(tmp_path, records_basis):
    path = tmp_path / "model"
    wearcast.fit(HISTORY, threshold=THRESHOLD, method="age").save(path)
    if not records_basis:
        with zipfile.ZipFile(path) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        description = json.loads(files["model.json"])
        del description["conventions"]["basis"]
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (files | {"model.json": json.dumps(description)}).items():
                archive.writestr(name, content)
    model = wearcast.load(path)
    numbered = pd.concat(map(in_service, IN_SERVICE))
    for fleet, reading, message in [
        (FLEET, {"time_unit": "hours"}, "calendar hours"),
        (FLEET, {"running": "on"}, "running hours"),
        (FLEET, {"running": "on", "time_unit": "days"}, "running days"),
        (numbered, {"time_unit": "hours"}, "hours"),
    ]:
        with pytest.raises(wearcast.InputError, match=f"in calendar days, but .* in {message}. Leave out"):
            model.predict(fleet, **reading)
    assert model.predict(FLEET)["rul_p50"].notna().all()
    assert model.predict(numbered, time_unit="days")["rul_p50"].notna().all()


def test_a_page_never_puts_todays_unit_on_an_earlier_forecast(plant):
    for path in (plant.root / "readings").rglob("*.csv"):
        path.write_text(path.read_text().replace("time", "hours", 1))
    forecast(plant)
    before = fleet_csv(plant)
    for path in (plant.root / "readings").rglob("*.csv"):
        path.write_text(path.read_text().replace("hours", "days", 1))
    run(plant, "ingest", "extract")
    with pytest.raises(wearcast.InputError, match="The latest forecast counts age in hours"):
        run(plant, "report")
    assert fleet_csv(plant) == before


def test_a_sensor_in_another_unit_is_converted_for_the_champion_or_refused(tmp_path):
    def write(unit, factor):
        for side, table in (("history", HISTORY), ("fleet", FLEET)):
            table = table.assign(heat=factor * table["heat"]).drop(columns=["wear", "on"])
            header, _, rows = table.to_csv(index=False).partition("\n")
            (tmp_path / "readings" / f"{side}.csv").write_text(f"{header}\n,,{unit}\n{rows}")

    (tmp_path / "readings").mkdir()
    write("kW", 1)
    plant = create_workspace(tmp_path, "table", tmp_path / "readings", QUICK)
    before = run(plant, "ingest", "extract", "train", "register", "evaluate").table
    write("W", 1000)
    pd.testing.assert_frame_equal(forecast(plant).table[TIMES], before[TIMES], rtol=0.05)
    write("bar", 1)
    with pytest.raises(wearcast.InputError, match=r"version 1 knows 'heat' in kw, but .* in bar"):
        forecast(plant)
