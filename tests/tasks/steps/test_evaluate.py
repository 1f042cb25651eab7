"""Incremental evaluation, and what is said beside each forecast."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from support.workspaces import (
    IN_SERVICE,
    changed,
    fleet_csv,
    forecast,
    from_scratch,
    in_service,
    life,
    query,
    run,
    save,
    table_workspace,
)
from wearcast import InputError
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.dataset.lives import lives_of
from wearcast.tasks.output.forecast_table import FORECAST_COLUMNS
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.champion import promote
from wearcast.tasks.registry.model_files import load_prognoser
from wearcast.tasks.store.forecasts import read_forecasts, read_latest

START = pd.Timestamp("2025-01-01", tz="UTC")


def put(plant, name, table):
    save(table, plant.root / f"readings/fleet/{name}.csv")


def by_asset(evaluation):
    return evaluation.table.set_index("asset")


def test_the_forecasts_are_those_of_the_model_on_the_files(plant):
    prognoser = load_prognoser(plant.trained / "prognoser")
    table = pd.read_csv(plant.reports / "fleet.csv", float_precision="round_trip")
    assert tuple(table.columns[: len(FORECAST_COLUMNS)]) == FORECAST_COLUMNS
    assert list(table["asset"]) == ["C", "B", "A"]
    assert read_latest(plant).table["asset"].equals(table["asset"])
    for row, stored in zip(table[::-1].itertuples(), *read_forecasts(plant, "ABC"), strict=True):
        expected = prognoser.forecast(lives_of(in_service(row.asset))[0])
        assert [row.rul_p05, row.rul_p50, row.rul_p95] == list(expected.rul[[P05, P50, P95]])
        np.testing.assert_array_equal(stored.path, expected.path)


def test_new_readings_resume_and_equal_a_run_from_scratch(plant, tmp_path):
    assert (forecast(plant).filtered, forecast(plant).appended) == (0, 0)
    put(plant, "B", in_service("B", 22))
    put(plant, "AA", life("AA", 9, 4))
    result = forecast(plant)
    assert (result.resumed, result.replayed, result.filtered, result.appended) == (3, 1, 2 + 4, 2)
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")
    logged = query(
        plant, "SELECT time, model_version, data_fingerprint FROM forecasts WHERE asset = 'B' ORDER BY run"
    )
    assert [row[:2] for row in logged] == [(20, "1"), (22, "1")]
    assert logged[0][2] != logged[1][2]


@pytest.mark.parametrize("change", ["corrected", "late", "withdrawn"])
def test_a_change_to_the_past_replays_only_its_asset(plant, tmp_path, change):
    before = fleet_csv(plant)
    table = in_service("B")
    if change == "corrected":
        table.loc[17, "wear"] += 0.05
    elif change == "late":
        save(table.iloc[[17]].assign(time=18.5), plant.root / "readings/fleet/found.csv")
    else:
        table = table.drop(17)
    put(plant, "B", table)
    result = forecast(plant)
    assert (result.resumed, result.replayed) == (2, 1)
    assert before != fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


def test_a_new_champion_replays_and_going_back_restores(plant, tmp_path):
    first = fleet_csv(plant)
    plant = changed(plant, {"model.seed": 1})
    assert run(plant, "train", "register", "evaluate").filtered == 0
    registry = Registry(plant.root, plant.settings.registry)
    registry.promote(2)
    result = forecast(plant)
    assert (result.model_version, result.replayed) == ("2", 3)
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")
    registry.promote(1)
    forecast(plant)
    assert fleet_csv(plant) == first
    assert query(plant, "SELECT model_version FROM forecasts WHERE asset = 'A' ORDER BY run") == [
        ("1",),
        ("2",),
        ("1",),
    ]


def test_jobs_may_run_twice_and_on_threads(plant):
    def twice(function, jobs):
        list(map(function, jobs))
        return threaded(function, jobs)

    put(plant, "B", in_service("B", 22))
    forecast(plant, mapper=twice)
    once = fleet_csv(plant)
    shutil.rmtree(plant.state)
    assert forecast(plant).replayed == 3
    assert fleet_csv(plant) == once


def test_checkpoints_are_kept_by_the_batch_and_do_not_grow_with_history(plant):
    def sizes(readings):
        many = pd.concat(life(f"m{k}", k, readings) for k in range(37))
        put(plant, "many", many)
        assert len(forecast(plant).table) == 40
        return [path.stat().st_size for path in (plant.state / "checkpoints").iterdir()]

    short = sizes(5)
    long = sizes(30)
    assert len(short) == len(long) == 3 + 8
    assert sum(long) - sum(short) < 37 * 2 * 2600  # the drawn path alone grows, up to its 64 points


def test_as_of_uses_nothing_later(plant):
    columns = ["time", "wear", "rul_p05", "rul_p50", "rul_p95"]
    now = fleet_csv(plant)
    earlier = by_asset(forecast(plant, as_of="15"))
    assert earlier["time"].to_dict() == {"A": 10, "B": 15, "C": 15}
    assert "readings run to 30" in earlier.loc["C", "note"]
    assert by_asset(forecast(plant, as_of=0.5))["status"].tolist() == ["unknown"] * 3
    assert forecast(plant).appended == 0
    assert fleet_csv(plant) == now
    for name in "BC":
        put(plant, name, in_service(name, 15))
    pd.testing.assert_frame_equal(by_asset(forecast(plant))[columns], earlier[columns], check_exact=True)
    for wrong, message in (("soon", "must be an age"), ("2025-01-01", "readings have ages")):
        with pytest.raises(InputError, match=message):
            forecast(plant, as_of=wrong)


def dated(plant, lags):
    """The fleet with a reading a day, each asset's last one `lags` days before the newest."""
    for name, lag in lags.items():
        table = in_service(name)
        put(
            plant,
            name,
            table.assign(time=START + pd.to_timedelta(table["time"] - len(table) + 40 - lag, "D")),
        )
    return changed(plant, {"data.time_unit": "days"})


def test_timestamps_give_dates_and_show_who_has_gone_silent(plant):
    plant = dated(plant, {"A": 0, "B": 1, "C": 5})
    table = by_asset(forecast(plant))
    assert table.loc["A", "last_reading"] == "2025-02-10 00:00:00+00:00"
    ahead = pd.Timestamp(table.loc["A", "date_p50"]) - pd.Timestamp(table.loc["A", "last_reading"])
    assert ahead / pd.Timedelta(days=1) == pytest.approx(table.loc["A", "rul_p50"], abs=1e-4)
    assert table["silent"].to_dict() == {"A": False, "B": False, "C": True}
    assert "no new reading since 2025-02-05 00:00 UTC" in table.loc["C", "note"]
    assert by_asset(forecast(plant, as_of="2025-02-04"))["time"].to_dict() == {"A": 3, "B": 14, "C": 28}
    run(plant, "report")


def test_without_timestamps_silence_is_judged_by_the_clock(plant, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone=UTC):
            return datetime.now(zone) + timedelta(days=1)

    plant = changed(plant, {"evaluate.silent_after_hours": 12})
    assert not forecast(plant).table["silent"].any()
    monkeypatch.setattr("wearcast.tasks.evaluation.silence.datetime", Tomorrow)
    put(plant, "B", in_service("B", 21))
    result = forecast(plant)
    assert by_asset(result)["silent"].to_dict() == {"A": True, "B": False, "C": True}
    assert result.appended == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("asset,time,wear\nB,1,1.0\nB,2,1.1\nB,2,5.0\n", "B.csv, row 4"),
        ("asset,time,wear\nB,1,1.0\nB,2,1.1\nB,3,worn\nB,4,1.2\nB,5,1.3\n", "'worn'"),
        ("\0\1\2\3", "B.csv"),
    ],
)
def test_one_assets_bad_data_costs_only_its_forecast(plant, content, cause):
    before = by_asset(forecast(plant))
    (plant.root / "readings/fleet/B.csv").write_text(content)
    after = by_asset(forecast(plant))
    assert after.loc["B", "status"] == "unknown"
    assert cause in after.loc["B", "note"]
    pd.testing.assert_frame_equal(after.drop("B"), before.drop("B"))
    run(plant, "report")
    put(plant, "B", in_service("B"))
    pd.testing.assert_frame_equal(by_asset(forecast(plant)), before)


def test_a_champion_that_does_not_fit_the_data_leaves_the_last_forecast(plant):
    plant = changed(plant, {"data.wear_is_offline": True, "registry.name": "by-heat"})
    run(plant, "extract", "select", "train", "register")
    promote(plant, 1)
    run(plant, "evaluate")
    before = fleet_csv(plant)
    for name in IN_SERVICE:
        put(plant, name, in_service(name).drop(columns="heat"))
    with pytest.raises(InputError, match="version 1 reads 'heat', which no asset in service has"):
        forecast(plant)
    assert fleet_csv(plant) == before


def test_names_stay_text(plant):
    names = ["=1+2", "007", "NA", "x'); DROP TABLE assets; --", "../up"]
    put(plant, "odd", pd.concat(life(name, 3, 5) for name in names))
    assert set(names) < set(forecast(plant).table["asset"])
    assert b"\n'=1+2," in fleet_csv(plant)
    assert forecast(plant).resumed == 8


def test_costs_add_decisions_and_a_replay_of_the_policy(plant):
    plant = changed(plant, {"costs.planned": 1, "costs.failure": 10})
    table = run(plant, "train", "evaluate").table
    assert (table["replace_in"] < table["rul_p50"]).all()
    metrics = json.loads((plant.reports / "metrics.json").read_text())
    assert metrics["policy_forecast"]["cost_rate"] < metrics["policy_run_to_failure"]["cost_rate"]


def test_without_history_each_asset_follows_its_own_trend(plant):
    plant = changed(plant, {"data.history": None, "registry.name": "own-trend"})
    run(plant)
    promote(plant, 1)
    run(plant, "evaluate", "report")
    table = read_latest(plant).table
    assert table["note"].str.contains("own").all()
    assert np.isfinite(table.set_index("asset").loc["C", "rul_p50"])


def test_only_an_asset_that_changed_is_worked_on(plant):
    def worked_on(workspace):
        names = []

        def mapper(function, jobs):
            names.extend(name for job in jobs for name in job.cutoffs)
            return map(function, jobs)

        forecast(workspace, mapper=mapper)
        return names

    before = fleet_csv(plant)
    assert worked_on(plant) == [] and fleet_csv(plant) == before
    put(plant, "B", in_service("B", 21))
    assert worked_on(plant) == ["B"]
    assert worked_on(changed(plant, {"model.seed": 3, "alerts.retries": 1})) == []
    assert forecast(changed(plant, {"planning.horizon": 30})).filtered == 0
    assert set(read_latest(plant).table["horizon"]) == {30}


def test_checkpoints_that_are_out_of_use_do_not_pile_up(plant):
    lengths = dict.fromkeys(range(40), 5)
    for turn in range(6):
        lengths |= {k: 6 + turn for k in lengths if k % 5 == turn}
        put(plant, "many", pd.concat(life(f"m{k:02}", k, count) for k, count in lengths.items()))
        forecast(plant)
    assert sum(len(pd.read_parquet(path)) for path in (plant.state / "checkpoints").iterdir()) == 43


@pytest.mark.parametrize("naming", [{"data.wear": ["crack_mm"]}, {}])
def test_naming_the_wear_after_a_first_run_keeps_the_champion_until_promotion(tmp_path, naming):
    workspace = table_workspace(tmp_path, {"model.threshold": None})
    for path in tmp_path.glob("readings/**/*.csv"):
        save(pd.read_csv(path)[["asset", "time", "wear"]].rename(columns={"wear": "crack_mm"}), path)
    run(workspace)
    before = fleet_csv(workspace)
    workspace = changed(workspace, {"model.threshold": 10} | naming)
    assert "wearcast promote 2" in run(workspace, "ingest", "extract", "select", "train", "register").summary
    run(workspace, "evaluate", "report")
    assert fleet_csv(workspace) == before.replace(b"crack_mm", b"wear")  # as the watch now calls it
    promote(workspace, 2)
    assert by_asset(forecast(workspace)).loc["C", "wear"] == pytest.approx(
        in_service("C")["wear"].iloc[-1], rel=0.05
    )


def test_the_report_names_how_lives_ended_though_no_asset_carries_over(plant):
    (plant.root / "events.csv").write_text("asset,event,time\nA,suspended,10\nB,replaced,15\nC,failed,31\n")
    forecast(plant)
    run(plant, "report")
    page = re.sub("<.*?>", "", (plant.reports / "index.html").read_text())
    for line in ("A left service unfailed", "B was replaced before it failed", "C went from OK to Failed"):
        assert line in page
    assert "New:" not in page


def test_with_no_news_the_last_evaluation_stands_until_a_file_or_setting_changes(plant, monkeypatch):
    first = forecast(plant)
    text = fleet_csv(plant)
    with monkeypatch.context() as patch:
        patch.setattr("wearcast.tasks.steps.evaluate.forecast_fleet", None)
        again = forecast(plant)
    pd.testing.assert_frame_equal(again.table, first.table)
    assert again.summary == first.summary
    (plant.reports / "fleet.csv").write_text("edited")
    forecast(plant)
    assert fleet_csv(plant) == text
    assert set(forecast(changed(plant, {"planning.horizon": 3})).table["horizon"]) == {3}
