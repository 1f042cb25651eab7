"""Time as a timestamp."""

import numpy as np
import pandas as pd
import pytest

from support.records import dataset_of
from support.tables import read
from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.assets import with_dates

START = pd.Timestamp("2024-01-31 14:30")


def dated(folder, stamps, header="timestamp", **options):
    lines = "".join(f"A;{stamp};{k}\n" for k, stamp in enumerate(stamps))
    return read(folder, f"asset;{header};wear\n{lines}", **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %H:%M",
        "%d-%b-%Y %H:%M",
        "%d %B %Y %H:%M",
        "%b %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S",
        "%Y%m%dT%H%M%S",
        "%Y.%m.%d.%H.%M.%S",
    ],
)
def test_usual_spellings(tmp_path, spelling):
    stamps = [(START + pd.Timedelta(hours=hours)).strftime(spelling) for hours in (0, 10, 36)]
    readings = dated(tmp_path, stamps, time_unit="hours")
    assert list(readings.table["time"]) == [0, 10, 36]
    assert readings.origins == {"A": START}


@pytest.mark.parametrize(
    ("stamps", "header", "origin"),
    [
        ([1706711400, 1706797800], "time", START.tz_localize("UTC")),
        ([1706711400000, 1706797800000], "timestamp", START.tz_localize("UTC")),
        ([20240131, 20240201], "date", START.normalize()),
        ([45322.5, 45323.5], "timestamp", pd.Timestamp("2024-01-31 12:00")),
        (["31.01.2024;14:30", "01.02.2024;14:30"], "date;time", START),
        (["2024-01-31 15:30 CET", "2024-02-01T09:30:00-05:00"], "time", START.tz_localize("UTC")),
    ],
)
def test_other_ways_to_write_an_instant(tmp_path, stamps, header, origin):
    readings = dated(tmp_path, stamps, header)
    assert list(readings.table["time"]) == [0, 1]
    assert (readings.origins, readings.time_unit) == ({"A": origin}, "days")


def test_large_ages_are_not_dates(tmp_path):
    readings = dated(tmp_path, [1706711400, 1706797800], "cycles")
    assert list(readings.table["time"]) == [1706711400, 1706797800] and not readings.origins


def test_an_hour_meter(tmp_path):
    assert list(dated(tmp_path, ["9:30", "120:15:00"], "time").table["time"]) == [9.5, 120.25]


def test_day_or_month_first_is_never_guessed(tmp_path):
    stamps = ["01/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'.*--day-first"):
        dated(tmp_path, stamps)
    assert list(dated(tmp_path, stamps, day_first=True).table["time"]) == [0, 29]
    assert list(dated(tmp_path, stamps, day_first=False).table["time"]) == [0, 1]
    for doubtful in (["13/01/2024", "01/14/2024"], ["24-01-15", "24-01-16"]):
        with pytest.raises(InputError, match="--day-first"):
            dated(tmp_path, doubtful)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_daylight_saving(tmp_path, day, order):
    instants = pd.date_range(day, periods=10, freq="30min", tz="Europe/Berlin")
    stamps = instants.strftime("%d.%m.%Y %H:%M")[::order]
    readings = dated(tmp_path, stamps, timezone="Europe/Berlin", time_unit="minutes")
    assert list(readings.table["time"]) == list(range(0, 300, 30))
    assert list(readings.table["wear"]) == list(range(10))[::order]
    assert readings.origins["A"] == instants[0] and not readings.warnings


def test_a_repeated_hour_without_a_zone_names_the_setting(tmp_path):
    readings = dated(tmp_path, ["2024-10-27 02:30", "2024-10-27 02:30"])
    assert "--timezone" in readings.warnings[0] and not readings.problems


@pytest.mark.parametrize("stamp", ["2024-03-31 02:30", "2024-02-30 10:00", "soon", "2024-04-01 10:00 IST"])
def test_a_time_that_does_not_exist_spoils_its_asset(tmp_path, stamp):
    readings = dated(tmp_path, ["2024-01-01 00:00", stamp, "2024-05-01 00:00"], timezone="Europe/Berlin")
    assert f"row 3: '{stamp}'" in readings.problems["A"]


def test_timestamps_with_and_without_a_zone(tmp_path):
    stamps = ["2024-01-01T00:00Z", "2024-01-01T03:00"]
    with pytest.raises(InputError, match="--timezone"):
        dated(tmp_path, stamps)
    assert list(dated(tmp_path, stamps, timezone="Europe/Berlin", time_unit="hours").table["time"]) == [0, 2]


def test_forecasts_get_dates():
    stamps = pd.to_datetime(["2024-01-01", "2024-01-11", "2024-06-01"])
    assets = dataset_of(pd.DataFrame({"asset": ["A", "A", "B"], "when": stamps})).assets("fleet")
    table = pd.DataFrame(
        {"asset": ["A", "B"], "time": [10, 0], "rul_p05": [0.5, np.nan], "rul_p50": 21, "rul_p95": np.inf}
    )
    dates = with_dates(table, assets, None).iloc[:, -4:]
    assert dates.to_numpy().tolist() == [
        ["2024-01-11 00:00:00", "2024-01-11 12:00:00", "2024-02-01 00:00:00", ""],
        ["2024-06-01 00:00:00", "", "2024-06-22 00:00:00", ""],
    ]
