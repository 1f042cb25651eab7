"""What instruments write that a plain reading gets wrong in silence."""

import gzip
import struct
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from wearcast.models.core.errors import InputError
from wearcast.tasks.readers.recordings import read_recording
from wearcast.tasks.readers.tables import read_cells
from wearcast.tasks.settings.reading import ReadOptions

X, Y, Z = np.random.default_rng(0).normal(size=(3, 64)).round(4)
STEPS = np.arange(64)


def tdms(folder, *channels):
    with TdmsWriter(folder / "a.tdms") as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return folder / "a.tdms"


def uff_set(values, name="NONE", node=1, direction=1, step=0.0005, unit="NONE", stated=64):
    header = [
        "    -1",
        f"{58:6d}".ljust(80),
        *["NONE"] * 5,
        f"{1:5d}{0:10d}{0:5d}{0:10d} {name:10}{node:10d}{direction:4d} {'NONE':10}{0:10d}{0:4d}",
        f"{2:10d}{stated:10d}{1:10d}{0:13.5e}{step:13.5e}{0:13.5e}",
        *[f"{17:10d}{0:5d}{0:5d}{0:5d} {'NONE':20} {label:20}" for label in (unit, "g", "NONE", "NONE")],
    ]
    rows = ["".join(f"{value:13.5e}" for value in values[k : k + 6]) for k in range(0, len(values), 6)]
    return "\n".join([*header, *rows, "    -1", ""])


def uff(folder, *sets):
    (folder / "a.uff").write_text("".join(sets))
    return read_recording(folder / "a.uff")


@pytest.mark.parametrize(
    ("time", "properties"),
    [
        (STEPS / 2000, {}),
        (STEPS * 500.0, {"unit_string": "µs"}),
        (np.datetime64("2024-01-01", "us") + 500 * STEPS, {}),
    ],
)
def test_a_time_channel_wins_over_the_default_increment(tmp_path, time, properties):
    default = {"wf_increment": 1.0}
    recording = read_recording(
        tdms(tmp_path, ("g", "Time", time, default | properties), ("g", "x", X, default))
    )
    assert (list(recording.channels), recording.notes) == (["x"], ())
    assert recording.rate == pytest.approx(2000, rel=1e-4)


def test_the_default_increment_alone_is_no_rate(tmp_path):
    assert read_recording(tdms(tmp_path, ("g", "x", X, {"wf_increment": 1.0}))).rate is None


def test_each_group_has_its_own_time(tmp_path):
    path = tdms(
        tmp_path, ("a", "Time", STEPS / 100), ("a", "x", X), ("b", "Time", STEPS / 500), ("b", "y", Y)
    )
    assert [read_recording(path, channels=[name]).rate for name in "xy"] == [100, 500]


@pytest.mark.parametrize(
    ("step", "unit", "rate"), [(0.5, "ms", 2000), (1.0, "msec", 1000), (50.0, "us", 2e4)]
)
def test_the_step_has_its_stated_unit(tmp_path, step, unit, rate):
    path = tdms(tmp_path, ("g", "x", X, {"wf_increment": step, "wf_xunit_string": unit}))
    assert read_recording(path).rate == uff(tmp_path, uff_set(X, step=step, unit=unit)).rate == rate


def test_a_step_in_no_unit_of_time_gives_no_rate(tmp_path):
    recording = uff(tmp_path, uff_set(X, unit="deg"))
    assert recording.rate is None and "'deg'" in recording.notes[0]


def test_spectra_are_refused_or_left_out(tmp_path):
    spectrum = ("g", "lines", abs(Y), {"wf_increment": 0.5, "wf_xunit_string": "Hz"})
    np.savetxt(
        tmp_path / "a.csv", np.c_[STEPS / 2, abs(Y)], delimiter=",", header="Frequency (Hz),g", comments=""
    )
    (tmp_path / "a.uff").write_text(uff_set(abs(Y), unit="Hz"))
    for path in (tdms(tmp_path, spectrum), tmp_path / "a.csv", tmp_path / "a.uff"):
        with pytest.raises(InputError, match="spectrum"):
            read_recording(path)
    mixed = read_recording(tdms(tmp_path, spectrum, ("g", "x", X, {"wf_increment": 0.001})))
    assert (list(mixed.channels), mixed.rate) == (["x"], 1000) and "'lines'" in mixed.notes[0]


def test_a_scale_is_applied_or_its_lack_is_said(tmp_path, capfd):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    known = read_recording(tdms(tmp_path, ("g", "x", X, scale | {"NI_Scale[0]_Scale_Type": "Linear"})))
    assert (known.channels["x"] == 2 * X).all() and not known.notes
    (note,) = read_recording(tdms(tmp_path, ("g", "x", X, scale | {"NI_Scale[0]_Scale_Type": "Map"}))).notes
    assert "a.tdms" in note and "raw counts" in note and not capfd.readouterr().err


def test_a_uff_record_has_its_stated_length(tmp_path):
    padded = uff(tmp_path, uff_set([*X, 0, 0]))
    assert (padded.channels["node1"] == X).all() and not padded.notes
    assert "only 60 of its stated 64" in uff(tmp_path, uff_set(X[:60])).notes[0]
    assert "last channel is missing" in uff(tmp_path, uff_set(X), uff_set(Y, node=2)[:-200]).notes[0]


@pytest.mark.parametrize("name", ["NONE", "motor"])
def test_a_uff_channel_keeps_its_name_when_another_is_missing(tmp_path, name):
    sets = [uff_set(values, name, direction=k) for k, values in enumerate((X, Y, Z), 1)]
    assert list(uff(tmp_path, *sets[1:]).channels) == list(uff(tmp_path, *sets).channels)[1:]


def test_packed_uff(tmp_path):
    (tmp_path / "a.uff.gz").write_bytes(gzip.compress(uff_set(X).encode()))
    assert (read_recording(tmp_path / "a.uff.gz").channels["node1"] == X).all()


@pytest.mark.parametrize(("width", "valid", "shift"), [(4, 24, 8), (4, 20, 12), (2, 12, 4), (4, 24, 0)])
def test_wav_samples_count_their_valid_bits(tmp_path, width, valid, shift):
    counts = STEPS * 31 - 1000
    body = (counts << shift).astype(f"<i{width}").tobytes()
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 8000, 8000 * width, width, 8 * width, 22, valid, 4)
    form += bytes.fromhex("0100000000001000800000aa00389b71")
    wave = b"WAVEfmt " + struct.pack("<I", 40) + form + b"data" + struct.pack("<I", len(body)) + body
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(wave)) + wave)
    assert (read_recording(tmp_path / "a.wav").channels["ch1"] == counts).all()


def test_struct_arrays_and_cells_read_alike_in_both_matlab_versions(tmp_path):
    structs = np.array([(X,), (Y,)], [("y", object)])
    savemat(tmp_path / "5.mat", {"cell": np.array([Z, "a"], object), "ch": structs})
    with h5py.File(tmp_path / "73.mat", "w", userblock_size=512) as file:
        x, y, z = (file.create_dataset(f"#refs#/{k}", data=v[None]).ref for k, v in enumerate((X, Y, Z)))
        file.create_dataset("ch/y", data=[[x], [y]], dtype=h5py.ref_dtype)
        cell = file.create_dataset("cell", (2, 1), h5py.ref_dtype)
        cell[0, 0], cell[1, 0], cell.attrs["MATLAB_class"] = z, cell.ref, np.bytes_("cell")
    old, new = (read_recording(tmp_path / name).channels for name in ("5.mat", "73.mat"))
    assert list(new) == ["cell_1", "ch_1.y", "ch_2.y"]
    np.testing.assert_equal(new, old)


@pytest.mark.parametrize(
    ("stored", "warning"),
    [(b"<v />", "no stored result"), (b"<v>0</v>", "never computed"), (b"<v>4</v>", None)],
)
def test_formulas_without_a_result_are_named(tmp_path, stored, warning):
    book = openpyxl.Workbook()
    book.active["A1"] = "=1+1"
    sheet = book.create_sheet("readings")
    for row in (["asset", "time", "wear"], ["a", 0, 0], ["a", 1, 2], ["a", 2, "=B4*2"]):
        sheet.append(row)
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as out:
        for name in plain.namelist():
            out.writestr(name, plain.read(name).replace(b"<v></v>", b"<v />").replace(b"<v />", stored))
    warnings = read_cells(tmp_path / "a.xlsx", ReadOptions()).warnings
    assert [warning in text and "'C4'" in text for text in warnings] == ([True] if warning else [])
