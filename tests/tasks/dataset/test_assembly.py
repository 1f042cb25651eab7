"""Rows that repeat, disagree or restart; several files."""

import numpy as np
import pandas as pd
import pytest

from support.records import dataset_of
from support.tables import read, rows
from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.load import load
from wearcast.tasks.settings.reading import ReadOptions

SOUND = "asset,time,wear,rms\ngood,0,1,5\ngood,1,2,6\n"


def lives(times, **columns):
    return pd.DataFrame({"asset": "A", "time": times, **(columns or {"wear": np.arange(len(times))})})


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("A,0,1,5\nA,1,2,5\nA,1,2,7", r"contradict.*time 1: rms is 5 in .*row 5 but 7 in .*row 6"),
        ("A,0,1,5\nA,1,2,5\nA,2,3,5\nA,0,0,5", r"restarts from 2 to 0 in .*row 7: a likely replacement"),
        ("A,0,1,5\nA,1,broken,5", r"row 5: 'broken' in column 'wear'"),
        ("A,0,1,5\nA,1,inf,5", r"row 5: 'inf' in column 'wear'"),
        ("A,0,1,5\nA,1O,2,5", r"row 5: '1O' in column 'time'"),
        ("A,0,1,5\nA,1,2000 um,5", r"row 5: '2000 um' in column 'wear'"),
        ("A,-1,1,5", r"row 4: '-1' in column 'time'"),
        ("A,0,1,5\nA,1,2,5,5", r"row 5: the row has more cells"),
    ],
)
def test_bad_rows_spoil_only_their_asset(tmp_path, lines, cause):
    readings = read(tmp_path, f"{SOUND}{lines}\n")
    assert rows(readings) == [("good", 0, 1, 5), ("good", 1, 2, 6)]
    assert list(readings.problems) == ["A"]
    assert pd.Series(readings.problems).str.contains(cause).all()


def test_a_bad_sensor_cell_is_a_missing_reading_and_is_named(tmp_path):
    readings = read(tmp_path, SOUND + "good,2,3,ERR\n")
    assert rows(readings)[-1] == ("good", 2, 3, None)
    assert "row 4: 'ERR' in column 'rms'" in readings.warnings[0]


def test_a_restart_at_uneven_times():
    assert "likely replacement" in load(lives([0, 11, 19, 32, 40, 52, 61, 1, 9, 22])).problems["A"]


def test_a_late_early_reading_is_kept_with_a_warning():
    readings = load(lives([0, 10, 20, 30, 40, 50, 5]))
    assert len(readings.table) == 7 and "goes back from 50 to 5" in readings.warnings[0]


def test_no_order_of_rows_is_taken_for_a_restart():
    frame = lives(np.arange(12.0))
    random = np.random.default_rng(0)
    orders = [np.r_[0:12:2, 1:12:2], np.r_[6:12, 0:6], *(random.permutation(12) for _ in range(40))]
    for order in orders:
        assert rows(load(frame.iloc[order])) == rows(load(frame))


def test_rows_of_one_time_complete_each_other():
    both = pd.concat([lives(range(8), rms=1.0), lives([0, 2.5], wear=[3, 4])])
    readings = load(both)
    assert rows(readings)[:4] == [("A", 0, 3, 1), ("A", 1, None, 1), ("A", 2, None, 1), ("A", 2.5, 4, None)]
    assert not readings.warnings


def test_names_stay_as_typed(tmp_path):
    names = ["007", "7", "7.0", "1e3", "NA", "nan", "None", "TRUE", "2024-01-01", "#1", "Total", "time", "-5"]
    text = "asset,time\n" + "".join(f"{name},{time}\n" for time in (0, 1) for name in names)
    assert list(read(tmp_path, text).table["asset"].unique()) == sorted(names)


@pytest.mark.parametrize("name", ["|1", "1;2", "a\tb", "Pump 1"])
def test_a_name_in_every_row_is_no_delimiter(tmp_path, name):
    assert rows(read(tmp_path, f"asset,time\n{name},0\n{name},1\n")) == [(name, 0), (name, 1)]


def test_an_invisible_difference_makes_no_second_asset(tmp_path):
    readings = read(tmp_path, "asset,time\nPump A,0\nPump\u00a0A,1\nPump A ,2\npump a,3\n")
    assert list(readings.table["asset"]) == ["Pump A"] * 3 + ["pump a"]
    assert "look alike" in readings.warnings[0]


def test_a_file_for_each_asset(tmp_path):
    (tmp_path / "007.csv").write_text("time,RMS\n0,1.5\n")
    (tmp_path / "~$007.csv").write_text("lock")
    (tmp_path / "README.txt").write_text("notes")
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "may.tsv").write_text("rms \tTime\n2,5\t0\n")
    lives([1], rms=3.5).drop(columns="asset").to_parquet(tmp_path / "b" / "june.parquet")
    assert rows(load(tmp_path)) == [("007", 0, 1.5), ("b", 0, 2.5), ("b", 1, 3.5)]
    assert rows(load(tmp_path, ReadOptions(assets=("007",)))) == [("007", 0, 1.5)]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("minutes,wear (mm)\n5,1\n", "in hours in .* but in minutes"),
        ("hours,wear (µm)\n5,1\n", "in mm in"),
        ("date,wear (mm)\n2024-01-01,1\n", "a number in .* but a date"),
    ],
)
def test_files_in_different_units_are_refused(tmp_path, other, message):
    (tmp_path / "a.csv").write_text("hours,wear (mm)\n0,1\n")
    (tmp_path / "b.csv").write_text(other)
    with pytest.raises(InputError, match=message):
        load(tmp_path)
    with pytest.raises(InputError, match=r"in the fleet.* but"):
        dataset_of(tmp_path / "b.csv", tmp_path / "a.csv")
