"""A time that cannot be true is named and set aside, and changes nothing else."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, ends, table
from wearcast import InputError

ORDERS = "asset,event,date|P,installed,2024-01-01|P,renewed,2024-01-21 12:00"


def daily(**columns):
    dates = pd.date_range("2024-01-01", periods=40).astype(str)
    return pd.DataFrame({"asset": "P", "date": dates, "rms": np.arange(40.0), **columns})


def as_long(readings):
    return readings.melt(["asset", "date"], var_name="sensor")


def said(dataset):
    return " ".join(dataset.warnings)


@pytest.mark.parametrize("shape", [lambda readings: readings, as_long], ids=["tidy", "long"])
@pytest.mark.parametrize(
    "date", ["1970-01-01", "1970-07-09", "1899-12-30", "2099-12-31", "9999-12-31", "2042-01-05", "2004-01-05"]
)
@pytest.mark.parametrize("own_file", [False, True])
def test_a_stray_date_is_set_aside(tmp_path, shape, date, own_file):
    stray = pd.DataFrame({"asset": ["P"], "date": date, "rms": 99.0})
    for name, rows in (
        {"a": daily(), "b": stray}.items() if own_file else [("a", pd.concat([daily(), stray]))]
    ):
        shape(rows).to_csv(tmp_path / f"{name}.csv", index=False)
    dataset = dataset_of(tmp_path)
    assert list(dataset.fleet[0].time) == list(range(40)) and date in said(dataset)


def test_rare_inspections_and_old_records_are_no_strays():
    for years in ([2005, 2010, 2015, 2024], [1968, 1970, 1974, 1980]):
        dataset = dataset_of(
            pd.DataFrame({"asset": "P", "date": [f"{year}-06-01" for year in years], "rms": 1.0})
        )
        assert len(dataset.fleet[0]) == 4 and not dataset.warnings


@pytest.mark.parametrize("row", ["P,failed,2099-12-31", "P,installed,1970-01-01", "P,renewed,1900-01-01"])
def test_an_order_with_a_placeholder_date_is_set_aside(row):
    dataset = dataset_of(daily(), events=table(f"{ORDERS}|{row}"))
    assert ends(dataset.history) == ends(dataset_of(daily(), events=table(ORDERS)).history)
    assert row[-10:] in said(dataset)
    alone = dataset_of(daily(), events=table(f"asset,event,date|{row}"))
    assert alone.fleet[0].time[-1] == 39 and row[-10:] in said(alone)


@pytest.mark.parametrize("with_orders", [False, True])
@pytest.mark.parametrize(
    ("rows", "change"),
    [(slice(30, 31), 90_000), (slice(39, 40), 90_000), (slice(30, 32), -480), (slice(30, 40), 5000)],
    ids=["spike", "last row", "dropout", "new meter"],
)
def test_a_counter_that_outruns_the_clock_is_set_aside(with_orders, rows, change):
    hours = 16.0 * np.arange(40)
    hours[rows] += change
    events = table("asset,event,date|P,installed,2024-01-01") if with_orders else None
    dataset = dataset_of(daily(hours=hours), events=events)
    assert dataset.fleet[0].time[-1] == (608 if rows.start == 39 else 624)
    assert "faster than the clock" in said(dataset) or "is impossible" in said(dataset)


@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("shape", [lambda readings: readings, as_long], ids=["tidy", "long"])
@pytest.mark.parametrize("hourly_files", [False, True])
@pytest.mark.parametrize("step", ["10min", "7min", "1h"])
def test_a_repeated_hour_voids_no_asset(tmp_path, timezone, shape, hourly_files, step):
    instants = pd.date_range("2024-10-26 22:00", "2024-10-27 04:00", freq=step, tz="UTC")
    hours = 500 + (instants - instants[0]) / pd.Timedelta("1h")
    wall = instants.tz_convert("Europe/Berlin").tz_localize(None)
    log = pd.DataFrame({"asset": "P", "date": wall, "rms": np.arange(len(wall)), "hours": hours})
    for name, rows in log.groupby(instants.hour if hourly_files else np.zeros(len(log))):
        shape(rows).to_csv(tmp_path / f"{name}.csv", index=False)
    (asset,) = dataset_of(tmp_path, counter="hours", timezone=timezone).assets("fleet")
    assert asset.problem is None and asset.last_time == pytest.approx(hours[-1])


def test_two_machines_under_one_name_are_no_repeated_hour():
    dates = pd.date_range("2024-10-27", periods=30, freq="10min")
    log = pd.DataFrame({"asset": "P", "date": [*dates, *dates], "rms": np.arange(60.0)})
    assert "contradict each other" in dataset_of(log).assets("fleet")[0].problem


@pytest.mark.parametrize("command", [wearcast.check, wearcast.predict, wearcast.lifetimes])
def test_a_missing_time_zone_has_one_remedy(command):
    zoned = daily().assign(date=lambda rows: rows["date"] + "T06:00Z")
    with pytest.raises(InputError, match=r"only one states a time zone: set data.timezone \(--timezone\)"):
        command(zoned, events=table(ORDERS))
