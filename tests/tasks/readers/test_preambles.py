"""Text files laid out as instruments and scripts write them, around the same simulated samples."""

import numpy as np
import pytest

from wearcast.models.core.errors import InputError
from wearcast.tasks.readers.recordings import read_recording

X, Y = np.random.default_rng(0).normal(size=(2, 600)).round(4)
COUNT = np.arange(600)
TIME = COUNT / 2000
NAMED = ["x", "y"]
UNNAMED = ["ch1", "ch2"]


def rows(*columns, delimiter=","):
    columns = [[column] * len(X) if isinstance(column, str) else column for column in columns]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


def segment(names="X_Value\tx\ty", step="5.0E-4\t5.0E-4", dimension="Time"):
    return (
        "Channels\t2\t\t\nSamples\t600\t600\t\nDate\t2025/03/13\t2025/03/13\t\nTime\t10:00:00.5\t10:00:00.5\t\n"
        f"Y_Unit_Label\tg\tg\t\nX_Dimension\t{dimension}\t{dimension}\t\nX0\t0.0E+0\t0.0E+0\t\n"
        f"Delta_X\t{step}\t\n***End_of_Header***\t\t\t\n{names}\tComment\n"
    )


TOP = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t10:00:00.5\n***End_of_Header***\t\n\t\n"
)
LABVIEW = TOP + segment() + rows("", X, Y, delimiter="\t")
SETTINGS = "".join(f"Setting {k},{k}\n" for k in range(300))
FILES = {
    "no times.lvm": (LABVIEW, NAMED, 2000),
    "commas.lvm": (LABVIEW.replace("\t", ","), NAMED, 2000),
    "decimal commas.lvm": (LABVIEW.replace(".", ",").replace("\n", "\r\n"), NAMED, 2000),
    "times.lvm": (TOP + segment() + rows(TIME, X, Y, delimiter="\t"), NAMED, 2000),
    "times for each.lvm": (
        TOP + segment("X_Value\tx\tX_Value\ty") + rows(TIME, X, TIME, Y, delimiter="\t"),
        NAMED,
        2000,
    ),
    "oscilloscope.csv": (
        "Model,A1\nFirmware,2.1\n\nHorizontal Units,s\nSample Interval,5e-04\nRecord Length,600\n"
        "Vertical Units,V,V\nLabel,,\nTIME,x,y\n" + rows(TIME, X, Y),
        NAMED,
        2000,
    ),
    "quoted.csv": (
        '"Model","B2"\n"BlockSize",600,600\n"HResolution",5.0E-04,5.0E-04\n"HUnit","s","s"\n'
        + rows("", X, Y),
        UNNAMED,
        2000,
    ),
    "sections.txt": (
        "Data info\nFile name: a\nSample rate: 2000\n2025-03-13 10:00\n\n[Data]\nt\tx\ty\n[ms]\t[g]\t[g]\n\n"
        + rows(1000 * TIME, X, Y, delimiter="\t"),
        NAMED,
        2000,
    ),
    "long.csv": (SETTINGS + "Scan Rate:,2000.000\nSample,x,y\n" + rows(COUNT, X, Y), NAMED, 2000),
    "marker below names.csv": ("Logger 7\nSampling period (ms),0.5\nx,y\nData\n" + rows(X, Y), NAMED, 2000),
    "megahertz.csv": ("#Device: C3\n#Sample rate: 1.5 MHz\n\nx,y\n" + rows(X, Y), NAMED, 1.5e6),
    "savetxt.txt": ("# x y\n" + rows(X, Y, delimiter=" "), NAMED, None),
    "savetxt.csv": ("# fs = 2000\n# x,y\n" + rows(X, Y), NAMED, 2000),
    "spaces above commas.csv": ("#t x y\n" + rows(TIME, X, Y), NAMED, 2000),
    "percent.txt": ("% A model\n% Time (s)   x   y\n" + rows(TIME, X, Y, delimiter="   "), NAMED, 2000),
    "caption.txt": ("// dt = 0.5 ms\n// Columns: x, y\n" + rows(X, Y, delimiter="\t"), NAMED, 2000),
    "only remarks.csv": ("# pump three\n# gain: 2, range: 5\n" + rows(X, Y), UNNAMED, None),
    "counter.csv": ("Sample No.,x,y\n" + rows(COUNT + 1, X, Y), NAMED, None),
    "counter as a mark.csv": ("#,x,y\n" + rows(COUNT, X, Y), NAMED, None),
    "counter of a byte.csv": ("x,y,packet\n" + rows(X, Y, (COUNT + 250) % 256), NAMED, None),
    "counter and time.csv": (rows(COUNT, TIME, X, Y), UNNAMED, 2000),
    "counter last.csv": (rows(X, Y, COUNT), UNNAMED, None),
    "foreign time.csv": ("Tiempo (ms),x,y\n" + rows(1000 * TIME, X, Y), NAMED, 2000),
}


def read(tmp_path, text, name="a.csv", **options):
    (tmp_path / name).write_bytes(text.encode())
    return read_recording(tmp_path / name, **options)


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_samples(tmp_path, name):
    text, channels, rate = FILES[name]
    recording = read(tmp_path, text, name)
    assert (list(recording.channels), recording.rate) == (channels, rate)
    np.testing.assert_allclose(list(recording.channels.values()), [X, Y], rtol=1e-9)
    assert [note for note in recording.notes if "is no signal" not in note] == []


def test_segments_are_joined_with_a_note_unless_their_channels_differ(tmp_path):
    samples = rows("", X, Y, delimiter="\t")
    recording = read(tmp_path, f"{LABVIEW}\t\n{segment()}{samples}")
    assert list(recording.channels["y"]) == [*Y, *Y] and recording.rate == 2000
    assert "2 segments" in recording.notes[0]
    with pytest.raises(InputError, match="a second header"):
        read(tmp_path, LABVIEW + segment("X_Value\ty\tx") + samples)


def test_a_bad_sample_is_named_by_its_line_and_costs_no_other(tmp_path):
    for place in (1, 3, 500):
        samples = [*X[:place], "error", *X[place + 1 :]]
        recording = read(tmp_path, SETTINGS + "x,y\n" + rows(samples, Y))
        assert list(recording.channels["y"]) == list(Y)
        assert f"row {302 + place}: 'error' is not a number" in recording.notes[0]


def test_a_spectrum_is_refused_and_rates_that_differ_are_not_mixed(tmp_path):
    with pytest.raises(InputError, match="holds a spectrum"):
        read(tmp_path, TOP + segment(dimension="Frequency") + rows("", X, Y, delimiter="\t"))
    two_rates = (
        TOP + segment("X_Value\tx\tX_Value\ty", "5E-4\t1E-3") + rows(TIME, X, 2 * TIME, Y, delimiter="\t")
    )
    with pytest.raises(InputError, match="'x' at 2000 Hz, 'y' at 1000 Hz"):
        read(tmp_path, two_rates)
    assert read(tmp_path, two_rates, channels=["y"]).rate == 1000


def test_a_ramp_is_a_signal_if_it_is_a_speed_or_was_asked_for(tmp_path):
    assert list(read(tmp_path, "rpm,x\n" + rows(1000 + COUNT, X)).channels) == ["rpm", "x"]
    text = "travel,x\n" + rows(COUNT, X)
    assert "'travel' rises in even steps" in read(tmp_path, text).notes[0]
    assert list(read(tmp_path, text, channels=["travel"]).channels) == ["travel"]


def test_a_counter_that_skips_shows_that_samples_were_lost(tmp_path):
    text = "x,packet\n" + rows(X, np.where(COUNT < 300, COUNT, COUNT + 40) % 256)
    with pytest.raises(InputError, match=r"'packet' is not evenly spaced.*--rate"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, rate=2000).channels) == ["x"]


def test_settings_with_no_samples_are_no_signal(tmp_path):
    with pytest.raises(InputError, match="no samples"):
        read(tmp_path, "Model,A1\nSample Interval,5e-04\nRecord Length,40\nsample,x,y\n")
