import tarfile

import numpy as np
import pandas as pd
import pytest

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.load import load
from wearcast.tasks.readers.layouts import list_sources, read_snapshots
from wearcast.tasks.settings.reading import ReadOptions

WAVE = np.tile([1.5, -1.5], 32)


def write(path, level, channels=1, before=(), **style):
    """A recording whose channel k has an RMS of 1.5 * k * level."""
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = [*(np.full(64, value) for value in before), *(WAVE * k * level for k in range(1, channels + 1))]
    np.savetxt(path, np.column_stack(columns), **{"fmt": "%.4f", "delimiter": ",", **style})


def columns(path, form, *names, **options):
    return load(path, ReadOptions(form, **options)).table[["asset", "time", *names]].to_numpy().tolist()


def test_snapshots_go_by_number_and_meet_their_wear(tmp_path):
    for number in (1, 2, 10):
        write(tmp_path / "007" / f"rig3_cut{number}_v2.csv", number)
    (tmp_path / "wear.csv").write_text("asset,time,left,right\n007,5,1,2\n007,10,4,3\n007,50,5,6\n")
    (tmp_path / "007" / "conditions.csv").write_text("time,load\n5,7\n10,8\n50,9\n")
    assert columns(tmp_path, "snapshots", "ch1_rms", "wear", "load", interval=5) == [
        ["007", 5, 1.5, 2, 7],
        ["007", 10, 3, 4, 8],
        ["007", 50, 15, 6, 9],
    ]
    times = [source.time for source in list_sources(tmp_path, ReadOptions("snapshots"))]
    assert [time for time in times if time] == [1, 2, 10]


def test_snapshots_named_by_timestamp(tmp_path):
    for name in ("2024-03-31_01-00-00", "20240331T0400"):
        write(tmp_path / "A" / f"{name}.csv", 1)
    assert columns(tmp_path, "snapshots", time_unit="hours", timezone="Europe/Berlin") == [["A", 0], ["A", 2]]


@pytest.mark.parametrize("names", [("first", "second"), ("1_1", "2_2"), ("01.02.2024", "01.03.2024")])
def test_names_that_tell_no_time_are_refused(tmp_path, names):
    for name in names:
        write(tmp_path / "A" / f"{name}.csv", 1)
    with pytest.raises(InputError, match="time"):
        load(tmp_path, ReadOptions("snapshots"))


def test_femto_folders_and_archives_read_alike(tmp_path):
    bearing = tmp_path / "folders" / "Bearing1_1"
    write(bearing / "acc_00001.csv", 1, 2, before=(9, 39, 39, 65664))
    write(bearing / "acc_00003.csv", 2, 2, before=(9, 39, 49, 65664), delimiter=";")
    write(bearing / "temp_00001.csv", 9, 1, before=(9, 39, 39, 0))
    archive = tmp_path / "packed" / "Bearing1_1.tar.xz"
    archive.parent.mkdir()
    with tarfile.open(archive, "w:xz") as packed:
        packed.add(bearing, bearing.name)
    for path in (bearing, bearing.parent, archive, archive.parent):
        assert columns(path, "femto", "horizontal_rms", "vertical_rms") == [
            ["Bearing1_1", 10, 1.5, 3],
            ["Bearing1_1", 30, 3, 6],
        ]
    assert list(archive.parent.iterdir()) == [archive]
    with pytest.raises(InputError, match="hold the same asset"):
        write(tmp_path / "again" / "Bearing1_1" / "acc_00001.csv", 1)
        list_sources(tmp_path, ReadOptions("femto"))


def test_xjtu(tmp_path):
    for minute in (2, 10):
        header = "Horizontal_vibration_signals,Vertical_vibration_signals"
        write(tmp_path / "35Hz12kN" / "Bearing1_1" / f"{minute}.csv", minute, 2, header=header, comments="")
    assert columns(tmp_path, "xjtu", "vertical_rms") == [["Bearing1_1", 2, 6], ["Bearing1_1", 10, 30]]


def test_ims_leaves_out_a_stopped_machine(tmp_path):
    for minute, level in ((32, 1), (42, 2), (52, 0.001)):
        write(tmp_path / "2nd_test" / f"2004.02.12.10.{minute}.39", level, 4, delimiter="\t")
    readings = load(tmp_path, ReadOptions("ims", time_unit="minutes"))
    assert readings.table[["time", "ch4_rms"]].to_numpy().tolist() == [[0, 6], [10, 12]]
    assert readings.origins == {"2nd_test": pd.Timestamp("2004-02-12 10:32:39")}
    assert "stopped machine" in readings.warnings[0]


def test_raw_phm2010(tmp_path):
    for cut in (1, 2):
        write(tmp_path / "c1" / f"c_1_00{cut}.csv", cut, 7)
    (tmp_path / "c1_wear.csv").write_text("cut,flute_1,flute_2,flute_3\n1,30,40,35\n2,50,41,36\n")
    assert columns(tmp_path, "phm2010", "wear", "force_z_rms") == [["c1", 1, 40, 4.5], ["c1", 2, 50, 9]]
    one_flute = load(tmp_path, ReadOptions("phm2010", wear=("flute_3",)))
    assert list(one_flute.table["wear"]) == [35, 36] and "flute_1" not in one_flute.table


def test_the_wrong_format_says_what_was_expected(tmp_path):
    write(tmp_path / "A" / "1.csv", 1, 3)
    for form, message in (("femto", "acc_"), ("xjtu", "3 columns"), ("femtoo", "Did you mean 'femto'")):
        with pytest.raises(InputError, match=message):
            load(tmp_path, ReadOptions(form))


def test_a_link_back_to_the_top_is_no_endless_walk(tmp_path):
    write(tmp_path / "A" / "1.csv", 1)
    (tmp_path / "A" / "up").symlink_to(tmp_path)
    assert len(list_sources(tmp_path, ReadOptions("snapshots"))) == 1


def test_real_phm2010(real_data):
    table = load(real_data / "phm2010", ReadOptions("phm2010")).table.set_index("asset")
    wear = pd.read_csv(real_data / "phm2010" / "c4_wear.csv", index_col="cut").max(axis=1)
    np.testing.assert_allclose(table.loc["c4", "wear"], wear, rtol=1e-14)
    assert table.shape == (6 * 315, 2 + 27 * 7) and table.loc["c2", "wear"].isna().all()


def test_real_cmapss(real_data):
    table = (
        load(real_data / "cmapss", ReadOptions("cmapss")).table.astype(float).sort_values(["asset", "time"])
    )
    np.testing.assert_array_equal(table, np.loadtxt(real_data / "cmapss" / "train_FD001.txt"))


def test_real_femto_streams_from_its_archive(real_data):
    options = ReadOptions("femto", assets=("Bearing3_1",))
    (source,) = list_sources(real_data / "femto", options)
    first = next(read_snapshots(source, options))
    with tarfile.open(source.path) as archive:
        raw = np.loadtxt(archive.extractfile(next(filter(tarfile.TarInfo.isfile, archive))), delimiter=",")
    assert (first.asset, first.time, first.recording.rate) == ("Bearing3_1", 10, 25_600)
    np.testing.assert_array_equal(first.recording.channels["vertical"], raw[:, 5])
