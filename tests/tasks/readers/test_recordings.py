import struct
import wave

import h5py
import numpy as np
import pytest
import pyuff
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat, wavfile

from wearcast.models.core.errors import InputError
from wearcast.tasks.readers.recordings import read_recording
from wearcast.tasks.settings.reading import ReadOptions

X, Y = np.random.default_rng(0).normal(size=(2, 64)).round(4)
BOTH = np.column_stack([X, Y])
TIME = np.arange(64) / 2000


def text(*columns, header="", delimiter=",", decimal="."):
    lines = [delimiter.join(map(str, row)).replace(".", decimal) for row in zip(*columns, strict=True)]
    return lambda path: path.write_text(header + "\n".join(lines) + "\n")


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/x"], file["run/y"], file["run/Fs"] = X[None], Y[None], [[2000.0]]
        file["run/label"] = np.full((40, 1), 65, np.uint16)
        file["run/label"].attrs["MATLAB_class"] = np.bytes_("char")


def write_tdms(path, steps=(1 / 2000, 1 / 2000)):
    channels = zip("xy", (X, Y), steps, strict=True)
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("g", n, v, {"wf_increment": step}) for n, v, step in channels])


def write_uff(path):
    for name, values in (("x", X), ("y", Y)):
        record = {"type": 58, "func_type": 1, "rsp_node": 1, "rsp_dir": 1, "ref_node": 0, "ref_dir": 0}
        record |= {"rsp_ent_name": name, "data": values, "x": TIME, "abscissa_spacing": 1}
        record |= {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0}
        pyuff.UFF(str(path)).write_sets(record, "add")


NAMED = ["x", "y"]
UNNAMED = ["ch1", "ch2"]
FORMS = {
    "bare.csv": (text(X, Y), UNNAMED, None),
    "named.csv": (text(X, Y, header="x,y\n"), NAMED, None),
    "timed.csv": (text(TIME, X, Y, header="Time (s),x,y\n"), NAMED, 2000),
    "milliseconds.csv": (text(TIME * 1000, X, Y, header="t,x,y\nms,g,g\n"), NAMED, 2000),
    "unit_twice.csv": (text(TIME * 1000, X, Y, header="t (ms),x,y\nms,g,g\n"), NAMED, 2000),
    "bare_timed.txt": (text(TIME, X, Y, delimiter="  "), UNNAMED, 2000),
    "counted.csv": (text(range(64), X, Y), UNNAMED, None),
    "german.csv": (text(X, Y, delimiter=";", decimal=","), UNNAMED, None),
    "titled.txt": (text(X, Y, header="Logger 7\nSample rate: 2 kHz\n", delimiter="\t"), UNNAMED, 2000),
    "float.wav": (lambda path: wavfile.write(path, 2000, BOTH), UNNAMED, 2000),
    "columns.npy": (lambda path: np.save(path, BOTH), UNNAMED, None),
    "rows.npy": (lambda path: np.save(path, BOTH.T), UNNAMED, None),
    "named.npz": (lambda path: np.savez_compressed(path, x=X, y=Y, rate=2000), NAMED, 2000),
    "plain.mat": (lambda path: savemat(path, {"x": X, "y": Y, "fs": 2000}, do_compression=True), NAMED, 2000),
    "struct.mat": (
        lambda path: savemat(path, {"run": {"x": X, "y": Y, "sr": 2000, "rate": 25, "load": "270"}}),
        ["run.x", "run.y"],
        2000,
    ),
    "v73.mat": (write_mat73, ["run.x", "run.y"], 2000),
    "a.tdms": (write_tdms, NAMED, 2000),
    "a.uff": (write_uff, NAMED, 2000),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_samples_and_is_left_unchanged(tmp_path, name):
    write, channels, rate = FORMS[name]
    path = tmp_path / name
    write(path)
    before = path.read_bytes(), path.stat().st_mtime_ns
    recording = read_recording(path)
    assert (list(recording.channels), recording.rate) == (channels, rate)
    np.testing.assert_allclose(np.column_stack(list(recording.channels.values())), BOTH, rtol=1e-9)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", FORMS)
def test_a_damaged_file_gives_data_or_a_clear_error(tmp_path, name):
    path = tmp_path / name
    FORMS[name][0](path)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 1, 8).astype(int):
        path.write_bytes(whole[:length])
        try:
            assert all(np.isfinite(samples).all() for samples in read_recording(path).channels.values())
        except InputError as error:
            assert name in str(error)


@pytest.mark.parametrize(("width", "value"), [(1, 100), (2, 300), (2, -32768), (3, -300), (4, 2**31 - 1)])
def test_integer_samples_keep_their_value(tmp_path, width, value):
    sample = bytes([value + 128]) if width == 1 else value.to_bytes(width, "little", signed=True)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, width, 8000, 0, "NONE", ""))
        file.writeframes(sample * 100)
    samples = read_recording(tmp_path / "a.wav").channels["ch1"]
    assert samples.mean() == value and np.sqrt(np.mean(samples**2)) == pytest.approx(abs(value))


def test_channels_are_picked_or_named(tmp_path):
    FORMS["struct.mat"][0](tmp_path / "a.mat")
    np.save(tmp_path / "a.npy", BOTH)
    for file, channels in (("a.mat", ["y"]), ("a.npy", ["ch2"]), ("a.npy", ["x", "y"])):
        recording = read_recording(tmp_path / file, channels=channels)
        assert list(recording.channels) == channels and (recording.channels[channels[-1]] == Y).all()
    with pytest.raises(InputError, match=r"Did you mean 'run.x'"):
        read_recording(tmp_path / "a.mat", channels=["run.xx"])
    with pytest.raises(InputError, match="2 unnamed channels"):
        read_recording(tmp_path / "a.npy", channels=["x"])


def test_rates_that_disagree(tmp_path):
    write_tdms(tmp_path / "a.tdms", steps=(0.001, 60))
    with pytest.raises(InputError, match="--channels"):
        read_recording(tmp_path / "a.tdms")
    assert read_recording(tmp_path / "a.tdms", channels=["y"]).rate == pytest.approx(1 / 60)
    overruled = read_recording(tmp_path / "a.tdms", 500, ["x"])
    assert overruled.rate == 500 and "says 1000 Hz" in overruled.notes[0]


def test_a_gap_in_the_time_column_is_refused(tmp_path):
    text(np.r_[TIME[:32], TIME[32:] + 1], X, header="time,x\n")(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"not evenly spaced.*--rate"):
        read_recording(tmp_path / "a.csv")


def test_one_column_with_decimal_commas_is_not_two_channels(tmp_path):
    text(X, decimal=",")(tmp_path / "a.csv")
    with pytest.raises(InputError, match="--delimiter"):
        read_recording(tmp_path / "a.csv")
    assert (read_recording(tmp_path / "a.csv", options=ReadOptions(delimiter=";")).channels["ch1"] == X).all()


def test_missing_samples_are_filled_or_their_channel_left_out(tmp_path):
    few = X.copy()
    many = Y.copy()
    few[10], many[10:30] = np.nan, np.nan
    np.savez(tmp_path / "a.npz", few=few, many=many)
    recording = read_recording(tmp_path / "a.npz")
    assert list(recording.channels) == ["few"] and len(recording.notes) == 2
    assert recording.channels["few"][10] == pytest.approx((X[9] + X[11]) / 2)


def test_a_damaged_matlab_tag_does_not_crash(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"x": X, "z": X + 1j, "empty": [], "cell": np.array([Y, "a"], object)})
    assert list(read_recording(path).channels) == ["x", "cell_1"]
    path.write_bytes(
        path.read_bytes().replace(struct.pack("II", 9, X.nbytes), struct.pack("II", 99, X.nbytes))
    )
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(InputError, match="Object arrays"):
        read_recording(tmp_path / "a.npy")


def test_real_instruments(real_data):
    pump = read_recording(real_data / "formats" / "cooling tower pump.tdms")
    assert (list(pump.channels), pump.rate) == (["MIH", "MIA", "MIV"], 5000)
    microphone = read_recording(real_data / "formats" / "Sample_UFF58b_bin.uff")
    assert len(microphone.channels["Mic 01"]) == 79_292 and microphone.rate == pytest.approx(65_536, rel=1e-5)
    bearing = read_recording(real_data / "bearing_faults" / "105.mat")
    assert (len(bearing.channels), bearing.rate, bearing.rpm) == (3, None, 1797)
