"""`check` tells what became of every column and row, and no option is passed over in silence."""

import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, table
from wearcast.tasks.readers.tables import pieces

READINGS = """Export of line 4

,asset,date,hours,rms,make,shift,RUL,note,quality,empty,bay
1,P,2024-01-01,0,1.0,Aldor,early,9,x,Good,,3
2,P,2024-01-02,20,1.1,Aldor,late,8,x,Bad,,3
,# the logger was restarted
3,P,1970-01-01,40,1.2,Aldor,early,7,x,Good,,3
4,,2024-01-04,60,1.3,Aldor,late,6,x,Good,,3
5,P,,80,1.4,Aldor,early,5,x,Good,,3
6,P,2024-01-06,100,1.5,Aldor,late,4,x,Good,,3
7,P,2024-01-08,140,1.0,Aldor,late,4,x,Good,,3
"""
ORDERS = """WO,asset,event,date,status,cost,priority,site
1,P,installed,2024-01-01,closed,10.5,A,Ulm
2,P,renewed,2024-01-03,cancelled,0,B,Ulm
3,P,greased,2024-01-04,closed,1.5,A,Ulm
4,P,renewed,2024-01-07,closed,90.5,B,Ulm
5,P,replaced,,open,,A,Ulm
"""


@pytest.fixture
def found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "readings": READINGS,
        "orders": ORDERS,
        "register": "asset,bore,age\nP,40,3\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return wearcast.check(
        "readings.csv",
        events="orders.csv",
        attributes="register.csv",
        ignore=["note"],
        words={"greased": "ignore"},
    )


def test_every_column_has_a_role_or_a_reason(found):
    uses = {(row.file, row.column): row.reason or row.role for row in found.columns.itertuples()}
    assert {column: use for (file, column), use in uses.items() if file == "readings.csv"} == {
        "asset": "asset",
        "date": "time",
        "hours": "counter",
        "rms": "sensor",
        "make": "attribute",
        "shift": "regime",
        "RUL": "it is the answer",
        "note": "it is to be ignored",
        "quality": "quality",
        "empty": "it has no readings",
        "bay": "sensor",
        "column 1": "it has no name",
    }
    assert [uses["orders.csv", name] for name in ("WO", "status", "cost", "site")] == [
        "order number",
        "state",
        "it has no known role",
        "it has one value",
    ]
    assert uses["register.csv", "age"] == "it changes as an asset ages"
    assert "unused, as it is the answer: 'RUL'" in repr(found)
    assert "orders.csv: no known role, so not used: 'cost', 'priority'." in " ".join(found.warnings)


def test_the_rows_add_up_to_the_files(found):
    rows = found.rows.set_index(["file", "fate"])["rows"]
    assert rows["readings.csv"].sum() == READINGS.count("\n") and rows["orders.csv"].sum() == ORDERS.count(
        "\n"
    )
    assert rows["readings.csv"].to_dict() == {
        "read": 3,
        "header or title": 2,
        "empty": 1,
        "comments or footer": 1,
        "with no asset": 1,
        "with no time": 1,
        "with an impossible time": 1,
        "of bad quality": 1,
    }
    assert "orders.csv, 6 rows: 2 read, 1 header or title, 1 cancelled" in repr(found)


def test_the_rows_of_a_file_that_is_read_in_pieces_add_up(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 500)
    lines = [f"{time},{'P' if time % 9 else 'Q'}.rms,{time}.5" for time in range(200)]
    (path := tmp_path / "export.csv").write_text("\n".join(["Title", "", "time,tag,value", *lines, ""]))
    rows = wearcast.check(path, tag_pattern="{asset}.{sensor}", assets=["P"]).rows.set_index("fate")["rows"]
    assert rows.to_dict() == {"read": 177, "of other assets": 23, "header or title": 2, "empty": 1}


@pytest.mark.parametrize(
    "option",
    [
        {"outcome": "broke"},
        {"quality": "grade"},
        {"good": ["192"]},
        {"tag_pattern": "{asset}.{sensor}"},
        {"ignore": ["humidity"]},
        {"words": {"CM": "renewed"}},
        {"event_columns": {"time": "Closed"}},
        {"component": "part"},
        {"repeat_within": "3d"},
        {"timezone": "Europe/Berlin"},
        {"time_unit": "hours"},
        {"day_first": True},
        {"sheet": "Data"},
        {"rate": 1000},
        {"wear_combine": "mean"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_an_option_that_has_no_effect_says_so(option):
    readings = table("asset,hours,rms|P,1,0.5|P,2,0.6")
    (warning,) = dataset_of(readings, **option).warnings
    assert f"data.{next(iter(option))} " in warning and "has no effect" in warning


def test_a_file_that_is_passed_over_is_named(tmp_path):
    for name in ("P.csv", "Q.csv.bak", "R"):
        pd.DataFrame({"hours": [1, 2], "rms": 0.5}).to_csv(tmp_path / name, index=False)
    assert dataset_of(tmp_path).warnings[0].endswith("'Q.csv.bak', 'R'.")
