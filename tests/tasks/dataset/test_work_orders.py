"""Work orders cut a machine's readings into lives, and ages count from installation."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, ends, table
from wearcast import InputError


def daily(days=30, name="P", hour="08:00", **columns):
    dates = pd.date_range(f"2024-01-01 {hour}", periods=days)
    return pd.DataFrame({"asset": name, "date": dates, "rms": np.arange(days, dtype=float), **columns})


def orders(*rows):
    return table("asset,event,date|" + "|".join(f"P,{kind},2024-01-{day} 08:00" for kind, day in rows))


def test_age_counts_from_installation_and_the_running_life_is_suspended():
    events = table(
        "asset,event,date,mode|P,installed,2023-12-22 08:00,|P,failed,2024-01-10 "
        "20:00,seized|P,installed,2024-01-12 08:00,"
    )
    dataset = dataset_of(daily(), events=events)
    assert ends(dataset.history) == {"P (in service)": ("suspended", 18), "P (life 1)": ("failed", 19.5)}
    assert (dataset.history[1].time[0], dataset.history[1].mode) == (10, "seized")
    assert (dataset.fleet[0].time[0], dataset.fleet[0].sensors["rms"][0]) == (0, 11)
    assert dataset.summary.set_aside == {"outside any life": 1} and not dataset.warnings


def test_the_register_may_date_the_installation():
    register = table("asset,make,Installation date|P,X,2023-12-02 08:00")
    assert dataset_of(daily(), attributes=register).fleet[0].time[0] == 30


def test_lives_from_before_the_readings_teach_their_length():
    events = table("asset,event,date|P,installed,2022-01-01|P,renewed,2022-04-11|P,replaced,2023-04-11")
    dataset = dataset_of(daily(hour="00:00"), events=events)
    assert list(ends(dataset.history).values()) == [("suspended", 294), ("failed", 100), ("suspended", 365)]


def test_readings_that_go_on_after_a_failure_are_of_a_new_part():
    dataset = dataset_of(
        daily(), events=orders(("failed", "08"), ("failed", 15), ("replaced", 16), ("failed", 25))
    )
    assert [life.end for life in dataset.history] == [5, 7, 7, 9]
    assert "taken as new since its last failure" in dataset.assets("fleet")[0].note
    assert "No installation is on record for 'P (life 1)'" in dataset.warnings[0]


def test_a_part_just_fitted_is_in_service_before_its_first_reading():
    dataset = dataset_of(daily(10), events=orders(("failed", 10), ("installed", 11)))
    assert [(life.name, list(life.time)) for life in dataset.fleet] == [("P", [0])]


def test_readings_on_the_day_of_a_change_with_no_hour_go_to_neither_part():
    dataset = dataset_of(
        daily(), events=table("asset,event,date|P,installed,2024-01-01|P,renewed,2024-01-10")
    )
    assert (
        list(dataset.history[1].sensors["rms"]) == list(range(9)) and dataset.fleet[0].sensors["rms"][0] == 10
    )


def test_work_orders_that_name_no_asset_of_the_readings_are_refused():
    with pytest.raises(InputError, match="--tag-pattern"):
        dataset_of(daily(), events=table("asset,event|a,failed|b,failed|c,failed"))


@pytest.mark.parametrize(
    ("hours", "events"),
    [
        (
            [5010, 5020, 5030, 5045, 5055, 5070],
            "P,installed,5000|P,failed,5035|P,replaced,5035|P,replaced,5060",
        ),
        ([10, 20, 30, 10, 20, 10], "P,failed,35|P,replaced,35|P,replaced,25"),
    ],
)
def test_a_counter_without_dates_may_run_on_or_restart(hours, events):
    readings = pd.DataFrame({"asset": "P", "hours": hours, "rms": range(6)})
    dataset = dataset_of(readings, events=table(f"asset,event,hours|{events}"))
    assert list(ends(dataset.history).values()) == [("suspended", 10), ("failed", 35), ("suspended", 25)]
    assert [list(life.time) for life in dataset.history] == [[10], [10, 20, 30], [10, 20]]


def test_a_counter_that_ran_before_the_readings_is_counted_from_installation():
    events = table("asset,event,date|P,installed,2023-12-30 08:00|P,renewed,2024-01-10 20:00")
    dataset = dataset_of(daily(hours=9000 + 16.0 * np.arange(30)), events=events)
    assert (dataset.history[1].time[0], dataset.history[1].end, dataset.fleet[0].time[0]) == (32, 184, 8)
    assert dataset.units["time"] == "hours" and list(dataset.fleet[0].sensors) == ["rms"]


def test_a_counter_that_falls_with_no_work_order_costs_that_life():
    dataset = dataset_of(daily(hours=np.arange(30) % 20), events=orders(("installed", "01")))
    assert "falls from 19 to 0" in dataset.assets("fleet")[0].problem


def test_readings_at_rest_are_left_out_but_an_inspection_is_kept():
    readings = table("asset,hours,rpm,rms,wear|P,1,1480,2,|P,2,0.3,0.01,0.4|P,3,1470,3,|P,4,0,0.01,")
    (life,) = dataset_of(readings, running="rpm").fleet
    np.testing.assert_array_equal(
        [life.time, life.wear, life.sensors["rms"]], [[1, 2, 3], [np.nan, 0.4, np.nan], [2, np.nan, 3]]
    )


def test_the_date_of_failure_follows_from_recent_use():
    """It ran day and night for 40 days, and then for 6 hours a day."""
    dates = pd.date_range("2024-01-01", periods=24 * 80, freq="h")
    runs = (dates < "2024-02-10") | (dates.hour < 6)
    readings = pd.DataFrame({"asset": "P", "date": dates, "state": np.where(runs, "on", "off")})
    history = table("asset,hours|a,1900|b,2000|c,2100")
    (row,) = wearcast.predict(
        readings, history, running="state", method="age", time_unit="hours"
    ).itertuples()
    assert row.time == 40 * 24 + 40 * 6 - 1 and row.last_reading == "2024-03-20 23:00:00"
    days = (pd.Timestamp(row.date_p50) - pd.Timestamp(row.last_reading)) / pd.Timedelta(days=1)
    assert days == pytest.approx(row.rul_p50 / 6, rel=0.04)
    assert dataset_of(readings, running="state", age="calendar").fleet[0].time[-1] == pytest.approx(
        79 + 5 / 24
    )


def test_a_plants_own_headings_and_words():
    events = table(
        "Auftrag,Platz,Art,Angelegt,Erledigt,Schaden|1,P,Neu,2023-12-01,2024-01-01 08:00,"
        "|2,P,corrective,2024-01-09,2024-01-10 08:00,Riss|3,P,PM,2024-01-11,2024-01-22 08:00,"
        "|4,P,greased,2024-01-23,2024-01-24 08:00,"
    )
    columns = {"asset": "Platz", "event": "Art", "time": "Erledigt", "mode": "Schaden"}
    words = {"neu": "installed", "Corrective": "renewed", "PM": "replaced", "greased": "ignore"}
    dataset = dataset_of(daily(), events=events, event_columns=columns, words=words)
    assert list(ends(dataset.history).values()) == [("suspended", 8), ("failed", 9), ("suspended", 12)]
    assert dataset.history[1].mode == "Riss"
    with pytest.raises(InputError, match=r"is the asset.*--event-columns"):
        dataset_of(daily(), events=events)
    with pytest.raises(InputError, match="Unknown role 'date'"):
        dataset_of(daily(), events=events, event_columns={"date": "Erledigt"})
    with pytest.raises(InputError, match="no meaning: 'greased'"):
        dataset_of(
            daily(), events=pd.concat([events] * 3), event_columns=columns, words=dict([*words.items()][:3])
        )


def test_a_work_order_long_after_the_readings_is_doubted():
    events = table("asset,event,date|P,installed,2024-01-01|P,failed,2025-01-30 08:00")
    assert "dated 366 days after the last reading" in dataset_of(daily(), events=events).warnings[0]


@pytest.mark.parametrize("others", [0, 3])
@pytest.mark.parametrize("cell", ["03/01/2024", "12-01-24", "2024-13-12", "1530"])
def test_a_date_spelt_unlike_the_rest_costs_its_asset_alone(cell, others):
    rows = [f"Q,replaced,2024-01-{day} 08:00" for day in (10, 15, 20)][:others]
    if not others and cell == "1530":
        cell = "soon"  # alone, a number is an age
    events = table("|".join(["asset,event,date", f"P,failed,{cell}", *rows]))
    lost, kept = dataset_of(pd.concat([daily(), daily(name="Q")]), events=events).assets("fleet")
    assert f"{cell!r} in column 'date' is no clear time" in lost.problem
    assert (kept.problem, kept.life) == (None, others + 1)


def test_small_tables_fall_back_on_the_readings_options_and_survive_a_stray_quote(tmp_path):
    register = tmp_path / "register.csv"
    events = tmp_path / "events.csv"
    register.write_bytes("asset;make;bore;installed\nP;Уралмаш;1.250;45262\n".encode("cp1251"))
    events.write_text('asset,event,date\nP,"replaced,2024-01-20 08:00\nP,failed,2024-01-29 08:00\n')
    dataset = dataset_of(daily(hour="00:00"), attributes=register, encoding="cp1251", decimal=",")
    (life,) = dataset.fleet
    assert (life.attributes, life.sensors["bore"][0], life.time[0]) == ({"make": "Уралмаш"}, 1250, 30)
    dataset = dataset_of(daily(), events=events)
    assert dataset.assets("history")[1].end_time == 9 and "row 2: a quotation mark" in dataset.warnings[0]


def test_a_model_that_learned_from_work_orders_misses_them():
    events = orders(("installed", "01"), ("renewed", 10), ("renewed", 21))
    model = wearcast.fit(daily(), events=events, method="age")
    assert model.predict(daily(), events=events)["time"][0] == 9
    assert "none are given" in model.forecast(daily()).notes[0]
