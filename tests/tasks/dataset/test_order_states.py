"""Only work that was done ends a life, and every part that the plant has stays in the fleet."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, ends, table
from wearcast import InputError

START = pd.Timestamp("2020-01-01 08:00")


def readings(days=400, names="P"):
    dates = pd.date_range(START, periods=days)
    return pd.concat(
        pd.DataFrame({"asset": name, "date": dates, "rms": np.arange(days) % 7.0}) for name in names
    )


def orders(*rows, columns=("asset", "event", "date")):
    """The third cell of each row is a day of the readings."""
    dated = [
        (*row[:2], "" if row[2] is None else str(START + pd.Timedelta(days=row[2])), *row[3:]) for row in rows
    ]
    return pd.DataFrame(dated, columns=list(columns))


def failures(dataset):
    return [life.end for life in dataset.history if life.outcome == "failed"]


@pytest.mark.parametrize(
    ("heading", "done", "cancelled", "waiting", "words"),
    [
        ("STATUS", "CLOSE", "CAN", "WAPPR", None),
        ("System status", "TECO CNF PRT", "CLSD NCMP", "REL NMAT", None),
        ("Workflow", "Completed", "Rejected", "In Progress", None),
        ("State", "Done", "Void", "Not completed", None),
        ("Auftragsstatus", "erledigt", "storniert", "offen", None),
        ("Status", "90", "99", "20", {"90": "done", "99": "cancelled", "20": "open"}),
        ("Status", "closed", "X1", "open", {"X1": "ignore"}),
    ],
)
def test_cancelled_and_open_orders_end_no_life(heading, done, cancelled, waiting, words):
    events = orders(
        ("P", "installed", 0, done, 1),
        ("P", "renewed", 100, cancelled, 2),
        ("P", "renewed", 200, done, 3),
        ("P", "renewed", 300, waiting, 4),
        ("P", "replaced", None, waiting, 5),
        columns=("asset", "event", "date", heading, "WO number"),
    )
    dataset = dataset_of(readings(), events=events, words=words)
    assert ends(dataset.history) == {"P (in service)": ("suspended", 199), "P (life 1)": ("failed", 200)}
    (asset,) = dataset.assets("fleet")
    assert asset.open_orders == [f"4 renewed ({waiting}, 2020-10-27 08:00:00)", f"5 replaced ({waiting})"]
    assert not dataset.warnings


def test_an_open_order_stands_beside_its_asset():
    events = orders(
        *(("P", "renewed", day, "closed") for day in (0, 90, 200, 330)),
        ("P", "replaced", 410, "scheduled"),
        columns=("asset", "event", "date", "status"),
    )
    forecast = wearcast.predict(readings(names="PQ"), events=events, method="age").set_index("asset")
    assert forecast["open_order"].to_dict() == {"P": "replaced (scheduled, 2021-02-14 08:00:00)", "Q": ""}


def test_a_history_of_states_counts_each_order_once():
    steps = [(100, "WAPPR"), (101, "INPRG"), (103, "COMP"), (140, "CLOSE")]
    rows = [("P", "installed", 0, "CLOSE", 1), *(("P", "renewed", day, state, 2) for day, state in steps)]
    rows += [("P", "renewed", 300, "APPR", 3), ("P", "renewed", 301, "CAN", 3)]
    dataset = dataset_of(
        readings(), events=orders(*rows, columns=("asset", "event", "date", "status", "WONUM"))
    )
    assert failures(dataset) == [103] and dataset.assets("fleet")[0].open_orders == []


def test_states_that_are_not_known_are_never_taken_in_silence():
    columns = ("asset", "event", "date", "status")
    rows = [("P", "installed", 0, "closed"), *(("P", "renewed", day, "ZX") for day in (100, 200, 300))]
    with pytest.raises(InputError, match="these states have no meaning: 'ZX'"):
        dataset_of(readings(), events=orders(*rows, columns=columns))
    (asset,) = dataset_of(readings(), events=orders(*rows[:2], columns=columns)).assets("fleet")
    assert "the state 'ZX' has no meaning" in asset.problem
    coded = orders(*rows, columns=columns).replace("closed", "ZY")
    assert "so every order counts as done" in dataset_of(readings(), events=coded).warnings[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [("renewed", "renewed"), ("renewed", "failed"), ("failed", "renewed"), ("failed", "failed")],
)
def test_a_repeat_of_a_failure_counts_once_and_is_named(first, second):
    events = orders(("P", "installed", 0), ("P", first, 150), ("P", second, 152), ("P", "renewed", 320))
    dataset = dataset_of(readings(), events=events)
    assert len(failures(dataset)) == 2 and min(failures(dataset)) == 150
    assert "taken to repeat it: P on 2020-06-01" in dataset.warnings[0]


def test_a_new_part_that_fails_at_once_is_no_repeat():
    events = orders(
        ("P", "installed", 0), ("P", "failed", 150), ("P", "installed", 151), ("P", "renewed", 153)
    )
    assert failures(dataset_of(readings(), events=events)) == [150, 2]


def test_lives_that_are_often_short_are_kept():
    days = np.cumsum(np.random.default_rng(0).exponential(60, 150)).round(2)
    events = orders(("P", "installed", 0), *(("P", "renewed", day) for day in days))
    dataset = dataset_of(events)
    assert len(failures(dataset)) == 150 and min(failures(dataset)) < 1


def test_the_date_and_the_time_of_day_may_be_two_columns():
    events = table(
        "Equipment,Order Type,End Date,Downtime,End "
        "Time|P,installed,01.01.2020,0:00,08:00|P,renewed,11.01.2020,3:30,20:00"
    )
    assert failures(dataset_of(readings(), events=events)) == [10.5]


@pytest.mark.parametrize("kinds", [("installed", "renewed"), ("failed", "failed")])
def test_orders_alone_are_a_history(tmp_path, kinds):
    rows = [
        ("P", kinds[0], 0),
        ("P", kinds[1], 100),
        ("P", kinds[1], 250),
        ("Q", kinds[0], 10),
        ("Q", kinds[1], 300),
    ]
    orders(*rows).to_csv(path := tmp_path / "orders.csv", index=False)
    for found in (wearcast.check(history=path), wearcast.check(path, events=path)):
        lives = found.lives.groupby("outcome")["age"].apply(sorted)
        assert lives["failed"] == [100, 150, 290] and max(lives["in service"]) == 50
    assert wearcast.lifetimes(path).table["failures"].max() == 3


def test_a_part_that_failed_is_down_until_it_has_a_successor():
    rows = [("P", "installed", 0), ("P", "renewed", 200), ("P", "failed", 397)]

    def fleet(*more):
        return dataset_of(readings(), events=orders(*rows, *more)).assets("fleet")

    (down,) = fleet()
    assert down.is_down and "2 readings since then" in down.note and down.last_time == 197
    assert [(one.is_down, one.life, one.last_time) for one in fleet(("P", "replaced", 405))] == [
        (False, 3, 0)
    ]
    assert not fleet(("P", "suspended", 405))


def test_parts_with_names_of_their_own_leave_when_they_fail():
    dataset = dataset_of(readings(50, "PQRS"), events=orders(*((name, "failed", 49) for name in "PQR")))
    assert [one.asset for one in dataset.assets("fleet")] == ["S"]
    assert any("names are taken to be of parts" in warning for warning in dataset.warnings)


def test_each_component_has_lives_of_its_own():
    events = orders(
        ("P", "installed", 0, ""),
        ("P", "renewed", 100, "Seal"),
        ("P", "renewed", 250, "bearing"),
        ("P/seal", "replaced", 300, ""),
        ("Q", "renewed", 120, "seal"),
        ("Q", "failed", 130, ""),
        columns=("machine", "event", "date", "component"),
    )
    dataset = dataset_of(readings(names="PQ"), events=events)
    assert {one.asset: one.last_time for one in dataset.assets("fleet")} == {
        "P/Seal": 99,
        "P/bearing": 149,
        "Q/Seal": 279,
        "Q/bearing": 399,
    }
    assert {name: sorted(failures(kind)) for name, kind in dataset.kinds.items()} == {
        "Seal": [100, 120],
        "bearing": [250],
    }
    assert "as on like machines" in dataset.assets("fleet")[-1].note
    assert "1 failure of 'Q' cannot be used" in dataset.warnings[0]
    assert not dataset_of(readings(names="PQ"), events=events.iloc[:3], ignore=["component"]).plan.components
