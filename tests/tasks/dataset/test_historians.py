"""Series on clocks of their own: reduced, aligned and carried forward, never from the future."""

import gzip

import numpy as np
import pandas as pd
import pytest

from support.records import dataset_of, table
from wearcast import InputError
from wearcast.tasks.dataset import gathering
from wearcast.tasks.readers.tables import pieces


def dense(minutes=6000, seed=0):
    """Simulated: `rms` about every minute, and `heat` every seven."""
    random = np.random.default_rng(seed)
    start = pd.Timestamp("2024-01-01")
    rows = [
        pd.DataFrame(
            {"timestamp": start + pd.to_timedelta(60 * np.arange(0, minutes, step) + late, "s")}
        ).assign(asset=name, sensor=sensor, value=lambda own: random.normal(size=len(own)).round(3))
        for name in "AB"
        for sensor, step, late in (("rms", 1, 5), ("heat", 7, 31))
    ]
    return pd.concat(rows).sort_values("timestamp", kind="stable", ignore_index=True)


def rows(life):
    return np.column_stack([life.time, *life.sensors.values()])


def test_dense_readings_become_the_medians_of_a_period_that_is_shown():
    export = dense()
    dataset = dataset_of(export)
    assert "every 10min" in dataset.plan.choices["readings"]
    own = export[export["asset"] == "A"].set_index("timestamp")
    for sensor, values in dataset.fleet[0].sensors.items():
        np.testing.assert_allclose(
            values, own.loc[own["sensor"] == sensor, "value"].resample("10min").median()
        )
    assert [len(dataset_of(export, period=period).fleet[0]) for period in ("2h", 0.5, 0)] == [50, 9, 6000]
    with pytest.raises(InputError, match="--period"):
        dataset_of(export, period="hourly")


def test_a_dense_table_that_work_orders_cut_up_is_reduced_too():
    dates = pd.date_range("2024-01-01", periods=14_000, freq="min")
    export = pd.DataFrame({"asset": "P", "date": dates, "rms": np.arange(len(dates))})
    events = pd.DataFrame({"asset": "P", "event": ["installed", "renewed"], "date": dates[[0, 6999]]})
    dataset = dataset_of(export, events=events)
    assert "every 10min" in dataset.plan.choices["readings"] and len(dataset_of(export).fleet[0]) == len(
        dates
    )
    np.testing.assert_array_equal(dataset.fleet[0].sensors["rms"], np.arange(7004.5, len(dates), 10))


@pytest.mark.parametrize("period", ["1h", "3min", 0])
def test_later_readings_change_no_finished_row(period):
    export = dense(600)
    whole = rows(dataset_of(export, period=period).fleet[0])
    for count in np.random.default_rng(0).integers(200, len(export), 4):
        early = rows(dataset_of(export.head(count), period=period).fleet[0])[:-1]
        np.testing.assert_array_equal(early, whole[: len(early)])


def test_a_value_stands_until_it_changes_goes_bad_or_goes_stale():
    clock = [f"P,{k},rms,1,good" for k in range(40)]
    load = ["P,0,load,5,good", "P,3,load,6,good", "P,5,load,0,bad", "P,7,load,8,good"]
    dead = [f"P,{k},heat,20,good" for k in range(5)]
    export = table("|".join(["asset,hours,sensor,value,quality", *clock, *load, *dead, "P,2,wear,0.1,good"]))
    (life,) = (dataset := dataset_of(export)).fleet
    assert dataset.summary.set_aside == {"bad or missing": 1} and "quality 'bad'" in dataset.warnings[0]
    np.testing.assert_array_equal(life.sensors["load"][:9], [5, 5, 5, 6, 6, np.nan, np.nan, 8, 8])
    assert np.isfinite(life.sensors["heat"]).sum() == 15 and np.isfinite(life.wear).sum() == 1


def test_a_slow_sensor_does_not_carry_the_old_parts_value_into_the_new():
    text = [f"P,{k},rms,1" for k in range(30)] + [f"P,{k},oil,{k}" for k in range(0, 30, 4)]
    export = table("|".join(["asset,hours,sensor,value", *text]))
    (life,) = dataset_of(export, events=table("asset,event,time|P,replaced,21")).fleet
    np.testing.assert_array_equal(life.sensors["oil"][:3], [np.nan, np.nan, 24])


def test_qualities_that_could_mean_either_are_asked_about():
    export = table("asset,hours,sensor,value,quality|P,0,rms,1,0|P,1,rms,9,1|P,2,rms,3,0")
    with pytest.raises(InputError, match="--good"):
        dataset_of(export)
    np.testing.assert_array_equal(dataset_of(export, good=["0"]).fleet[0].sensors["rms"], [1, np.nan, 3])


def test_tags_with_no_meaning_are_named_and_units_must_agree():
    export = table("tag,hours,value,unit|P.rms,0,1,g|P.rms,1,2,g|ambient,0,20,C")
    dataset = dataset_of(export, tag_pattern="{asset}.{sensor}")
    assert list(dataset.fleet[0].sensors) == ["rms"] and "not used: 'ambient'" in dataset.warnings[0]
    with pytest.raises(InputError, match=r"no readings.*not used: 'P.rms'"):
        dataset_of(export, tag_pattern="{asset}/{sensor}")
    with pytest.raises(InputError, match="'rms' is in g and in mm_s"):
        dataset_of(export.assign(unit=["g", "mm/s", "C"]), tag_pattern="{asset}.{sensor}")


def test_a_column_for_each_asset():
    fleet = dataset_of(table("hours,007,P2|0,1,2|5,3,"), None, 9, tag_pattern="{asset}").fleet
    assert [(life.name, list(life.wear)) for life in fleet] == [("007", [1, 3]), ("P2", [2])]


def test_a_tag_alone_is_still_an_asset_and_a_failed_tag_is_an_outcome():
    assert [life.name for life in dataset_of(table("tag,hours,value|a,0,1|b,0,2")).fleet] == ["a", "b"]
    export = table("asset,hours,sensor,value|a,0,rms,1|a,0,failed,0|a,4,rms,2|a,4,failed,1")
    assert [(life.outcome, list(life.sensors)) for life in dataset_of(None, export).history] == [
        ("failed", ["rms"])
    ]


@pytest.mark.parametrize("name", ["export.csv", "export.csv.gz", "export.parquet", "partitioned"])
def test_a_large_export_is_read_in_pieces_and_sorted_on_disk_to_the_same_lives(name, tmp_path, monkeypatch):
    export = dense(900)
    path = tmp_path / name
    expected = dataset_of(export, period="1h").fleet
    for module, constant in (
        (pieces, "PIECE_BYTES"),
        (pieces, "PIECE_ROWS"),
        (gathering, "VALUES_IN_MEMORY"),
    ):
        monkeypatch.setattr(module, constant, 20_000 if "BYTES" in constant else 400)
    text = ("Exported by the historian\n" + export.to_csv(index=False, sep=";", decimal=",")).encode()
    if "csv" in name:
        path.write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    elif "parquet" in name:
        export.to_parquet(path)
    else:
        export.assign(hour=export["timestamp"].dt.hour // 8).to_parquet(
            path, partition_cols=["asset", "hour"]
        )
    for got, wanted in zip(dataset_of(path, period="1h").fleet, expected, strict=True):
        assert got.name == wanted.name
        np.testing.assert_array_equal(rows(got), rows(wanted))


def test_a_fault_in_a_later_piece_names_its_own_row(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 10_000)
    export = dense(600).astype({"value": object})
    export.loc[1000, "value"] = "I/O timeout"
    export.to_csv(tmp_path / "export.csv", index=False)
    assert "row 1002: 'I/O timeout'" in dataset_of(tmp_path / "export.csv").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "hours,P-1.rms,P-2.rms,P-3.rms|0,1,2,3|5,4,5,6",
        "hours,rms_P-1,rms_P-2,rms_P-3|0,1,2,3|5,4,5,6",
        "hours,P-1,P-2,P-3|0,1,2,3|5,4,5,6",
        "tag,hours,value|" + "|".join(f"mill/P-{k % 3 + 1}/rms,{k // 3 * 5},{k + 1}" for k in range(6)),
    ],
)
def test_the_work_orders_show_how_tags_are_spelt(text):
    dataset = dataset_of(table(text), events=table("asset,event,hours|P-1,installed,0|P-2,installed,0"))
    found = {life.name: [list(values) for values in life.sensors.values()] for life in dataset.fleet}
    assert found == {"P-1": [[1, 4]], "P-2": [[2, 5]], "P-3": [[3, 6]]}
    assert "{asset}" in dataset.choices["fleet"]["asset"]


def test_tables_with_a_column_for_each_asset_are_named_for_their_sensor(tmp_path):
    (tmp_path / "heat.csv").write_text("hours,A,B\n0,20,21\n5,22,23\n")
    (tmp_path / "rms").mkdir()
    for hour in (0, 5):
        (tmp_path / f"rms/{hour}.csv").write_text(f"hours,A,B\n{hour},{hour + 1},2\n")
    life = dataset_of(tmp_path, tag_pattern="{asset}").fleet[0]
    assert {name: list(values) for name, values in life.sensors.items()} == {"heat": [20, 22], "rms": [1, 6]}
