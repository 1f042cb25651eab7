"""Exports as vendors write them give the readings of a clean table."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.records import dataset_of, table
from wearcast import InputError

DATES = pd.date_range("2024-01-01", periods=12, freq="D")
VIBRATION = np.round(1.5 + 0.25 * np.arange(12), 2)
TEMPERATURE = 60.5 + np.arange(12)
BAD = np.isin(np.arange(12), [3, 7])
TAGS = {"tag_pattern": "{asset}.{sensor}"}


def sensors(export, **options):
    (life,) = dataset_of(export, **options).fleet
    return {name: values[~np.isnan(values)].round(6).tolist() for name, values in life.sensors.items()}


def tidy(**columns):
    return pd.DataFrame({"timestamp": DATES, "asset": "P", "vib": VIBRATION, **columns})


def long(**columns):
    return pd.DataFrame({"timestamp": DATES, "tag": "P.vib", "value": VIBRATION, **columns})


def wide(**columns):
    return pd.DataFrame({"timestamp": DATES, "P.vib": VIBRATION, **columns})


@pytest.mark.parametrize("shape", [tidy, long, wide])
@pytest.mark.parametrize(
    ("heading", "good", "bad", "options"),
    [
        ("Quality", "Good", "Bad", {}),
        ("OPC Quality", 192, 24, {}),
        ("StatusCode", "GoodLocalOverride", "BadCommunicationError", {}),
        ("Status", "Good", "Uncertain", {}),
        ("Good", True, False, {}),
        ("IsValid", 1, 0, {}),
        ("Questionable", False, True, {}),
        ("quality", 0, 2**31, {"good": ["0"]}),
        ("Güte", "i.O.", "n.i.O.", {"quality": "Güte", "good": ["i.O."]}),
    ],
)
def test_quality_counts_in_every_shape(shape, heading, good, bad, options):
    export = shape(**{heading: np.where(BAD, bad, good)})
    assert sensors(export, **options, **({} if shape is tidy else TAGS)) == {"vib": VIBRATION[~BAD].tolist()}


@pytest.mark.parametrize("heading", ["vib_quality", "vib (Quality)", "Q_vib", "vib.Status"])
def test_each_sensor_may_have_a_quality_of_its_own(heading):
    export = tidy(temperature=TEMPERATURE, **{heading: np.where(BAD, "Bad", "Good")})
    assert sensors(export) == {"temperature": TEMPERATURE.tolist(), "vib": VIBRATION[~BAD].tolist()}


def test_a_measured_quality_is_a_sensor():
    assert list(sensors(tidy(quality=TEMPERATURE, surface_quality=VIBRATION))) == [
        "quality",
        "surface_quality",
        "vib",
    ]


@pytest.mark.parametrize("shape", [tidy, long])
def test_a_slice_of_only_bad_codes_stops_nothing(tmp_path, shape):
    export = shape(quality=np.where(BAD, 0, 192))
    options = {} if shape is tidy else TAGS
    export[BAD].to_csv(tmp_path / "bad.csv", index=False)
    with pytest.raises(InputError, match="Say which qualities are good"):
        dataset_of(tmp_path, **options)
    export[~BAD].to_csv(tmp_path / "good.csv", index=False)
    assert sensors(tmp_path, **options) == {"vib": VIBRATION[~BAD].tolist()}


@pytest.mark.parametrize("word", ["No Data", "I/O Timeout", "Off", "Stopped"])
@pytest.mark.parametrize("files", [1, 12])
def test_state_words_in_a_numeric_tag_are_missing(tmp_path, word, files):
    cells = np.where(np.arange(12) < 8, word, VIBRATION.astype(str))
    for name, export in {
        "long": long(value=cells),
        "wide": wide(**{"P.vib": cells}),
        "tidy": tidy(vib=cells),
    }.items():
        (folder := tmp_path / name).mkdir()
        for k, rows in export.groupby(np.arange(12) % files):
            rows.to_csv(folder / f"{k}.csv", index=False)
        assert sensors(folder, **({} if name == "tidy" else TAGS)) == {"vib": VIBRATION[8:].tolist()}


def test_units_in_cells_are_converted(tmp_path):
    microns = 700 + 50 * np.arange(12)
    cells = [f"{value} µm" if value < 1000 else f"{value / 1000:.2f} mm" for value in microns]
    expected = {"vib": microns.tolist()}
    assert sensors(tidy(vib=cells)) == sensors(long(value=cells), **TAGS) == expected
    numbers, units = zip(*map(str.split, cells), strict=True)
    assert sensors(long(value=numbers, uom=units), **TAGS) == expected
    for k, rows in tidy(vib=cells).groupby(microns < 1000):
        rows.to_csv(tmp_path / f"{k}.csv", index=False)
    assert sensors(tmp_path) == expected
    assert sensors(tidy(vib=cells).rename(columns={"vib": "vib (mm)"})) == {
        "vib (mm)": (microns / 1000).tolist()
    }
    heat = long(tag="P.temp", value=["20 °C"] * 6 + ["212 °F"] * 6)
    assert sensors(pd.concat([long(value=cells), heat]), **TAGS) == expected | {"temp": [68] * 6 + [212] * 6}


def test_a_wrong_guess_of_the_sensors_is_mended():
    def both(**columns):
        rows = [long().assign(value=values).drop(columns="tag") for values in (VIBRATION, TEMPERATURE)]
        return pd.concat(rows).assign(
            machine="P", **{name: np.repeat(pair, 12) for name, pair in columns.items()}
        )

    expected = {"x": VIBRATION.tolist(), "y": TEMPERATURE.tolist()}
    assert sensors(both(measurement=["pumps"] * 2, kpi=["x", "y"], series=[0, 1])) == expected
    assert sensors(both(kpi=["x", "y"])) == expected
    assert list(
        sensors(
            pd.concat([both(sensor=["vib"] * 2, axis=["x", "y"]), both(sensor=["amps"] * 2, axis=["u", "v"])])
        )
    ) == ["amps u", "amps v", "vib x", "vib y"]


@pytest.mark.parametrize(
    "header",
    ["P.vib Time,P.vib,P.temp Time,P.temp", "Timestamp,P.vib,Timestamp,P.temp", "Time,P.vib,Time.1,P.temp"],
)
def test_each_tag_may_have_times_of_its_own(tmp_path, header):
    rows = ["2024-01-01,1.5,2024-01-01,60.5", "2024-01-02,2.5,2024-01-04,63.5", "2024-01-04,3.5,,"]
    (path := tmp_path / "export.csv").write_text("\n".join([header, *rows]))
    (life,) = dataset_of(path, **TAGS).fleet
    assert (life.time.tolist(), life.sensors["temp"].tolist()) == ([0, 1, 3], [60.5, 60.5, 63.5])


def test_a_second_date_is_not_the_time_of_the_next_column():
    dataset = dataset_of(
        tidy(service_date=DATES[0], temperature=TEMPERATURE)[
            ["timestamp", "vib", "service_date", "temperature"]
        ],
        time="timestamp",
    )
    assert dataset.fleet[0].sensors["temperature"].tolist() == TEMPERATURE.tolist()


def test_a_sample_counter_is_no_sensor():
    assert list(sensors(tidy(**{"Sample No": np.arange(12) + 500, "index": np.arange(12) % 3}))) == [
        "index",
        "vib",
    ]


def test_too_many_sensor_names_are_refused():
    export = table("timestamp,asset,sensor,value|" + "|".join(f"2024-01-01,P,s{k},1" for k in range(30)))
    with pytest.raises(InputError, match=r"30 sensors.*limits\.columns"):
        wearcast.check(export, settings={"limits": {"columns": 20}})
