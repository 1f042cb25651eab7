"""Life events move a life to history, and past forecasts are then scored."""

import pandas as pd
import pytest

from support.workspaces import changed, forecast, in_service, life, query, run, save
from wearcast.tasks.registry.model_files import load_prognoser
from wearcast.tasks.report.overview import overview
from wearcast.tasks.store.lives import read_history


def happened(plant, *rows):
    (plant.root / "events.csv").write_text("\n".join(["asset,event,time", *rows]) + "\n")
    return forecast(plant).table.set_index("asset")


def ended(plant):
    return {
        life.name: (life.outcome, life.end, len(life)) for life in read_history(plant).lives if life.outcome
    }


def test_an_ended_life_moves_to_history_and_is_learned_from(plant):
    table = happened(plant, "C,failed,33", "B,Suspended,")
    assert list(table.index) == ["C", "A"] and table.loc["C", "status"] == "failed"
    assert ended(plant) == {"B": ("suspended", 20, 20), "C": ("failed", 33, 30)}
    assert "version 2" in run(plant, "train", "register").summary.lower()
    lifetimes = load_prognoser(plant.trained / "prognoser").lifetimes
    assert len(lifetimes) == 7
    assert min(lifetimes) == pytest.approx(33)


def test_past_forecasts_are_scored_against_what_happened(plant):
    said = forecast(plant).table.set_index("asset")
    end = 30 + said.loc["C", "rul_p50"] - 0.01
    happened(plant, f"C,failed,{end}", "B,failed,21", "A,suspended,11")
    scores = {
        row[0]: row[1:] for row in query(plant, "SELECT asset, lived, error, covered FROM forecast_scores")
    }
    assert scores["C"] == (pytest.approx(end - 30), pytest.approx(0.01), True)
    assert scores["B"] == (1, said.loc["B", "rul_p50"] - 1, False)
    assert scores["A"] == (1, None, None)
    summary = overview(plant)["Past forecasts of assets that have since failed"].iloc[0]
    assert (summary["lives"], summary["within 5 to 95%"]) == (2, 0.5)
    run(plant, "report")  # of a fleet with nothing left in service


def test_readings_after_a_replacement_are_a_new_life(plant):
    successor = life("C", 7, 6)
    both = pd.concat([in_service("C"), successor.assign(time=successor["time"] + 32)])
    save(both, plant.root / "readings/fleet/C.csv")
    renewed = happened(plant, "C,replaced,32", "C,failed,31").loc["C"]
    assert ended(plant) == {"C (life 1)": ("failed", 31, 30)}
    assert query(plant, "SELECT asset, life, time, lived FROM forecast_scores") == [("C", 1, 30, 1)]

    save(successor, plant.root / "readings/fleet/C.csv")
    pd.testing.assert_series_equal(happened(plant).loc["C"], renewed)


def test_readings_after_a_failure_are_left_out_with_a_warning(plant, caplog):
    happened(plant, "C,failed,25", "Z,failed,3")
    assert ended(plant) == {"C": ("failed", 25, 25)}
    assert "add a `replaced` event" in caplog.text
    assert "no readings: 'Z'" in caplog.text
    run(plant, "report")
    assert "add a `replaced` event" in (plant.reports / "index.html").read_text()


def test_an_event_may_be_dated_where_readings_are(plant):
    assert "give the event an age" in happened(plant, "C,failed,2025-02-02").loc["C", "note"]
    for name in "ABC":
        table = in_service(name)
        dates = pd.Timestamp("2024-12-31") + pd.to_timedelta(table["time"], "D")
        save(table.assign(time=dates), plant.root / f"readings/fleet/{name}.csv")
    plant = changed(plant, {"data.time_unit": "days"})
    happened(plant, "C,failed,2025-02-02")
    assert ended(plant) == {"C": ("failed", 32, 30)}


def test_an_ended_life_keeps_apart_from_its_namesake_in_history(plant):
    save(life("old-1", 50, 5), plant.root / "readings/fleet/twin.csv")
    happened(plant, "old-1,suspended,")
    assert ended(plant) == {"old-1 (fleet)": ("suspended", 5, 5)}
    assert len(read_history(plant).lives) == 7


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("C,faild,31", "Did you mean 'failed'"),
        ("C,failed,3l", "'3l'"),
        ("C,failed,soon", "'soon'"),
        ("C,failed,3,1", "more cells"),
    ],
)
def test_a_mistyped_row_costs_its_asset_alone(plant, row, cause):
    before = happened(plant)
    table = happened(plant, row, "B,failed,21")
    assert table.loc["C", "status"] == "unknown" and list(ended(plant)) == ["B"]
    assert "events.csv, row 2" in table.loc["C", "note"] and cause in table.loc["C", "note"]
    assert table.loc["A", "rul_p50"] == before.loc["A", "rul_p50"]
