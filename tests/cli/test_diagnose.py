import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import wavfile
from typer.testing import CliRunner

from wearcast.cli import build_app
from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.simulation import SimulatedMachine
from wearcast.models.features.bearing import Bearing

MACHINE = SimulatedMachine(Bearing(8, 2, 12, 15).orders, rpm=1500, rate=8000, seconds=2)
LONG = replace(MACHINE, seconds=7)  # two of these make the 300 turns that are pooled
GEOMETRY = ["--elements", "8", "--element-diameter", "2", "--pitch-diameter", "12", "--contact-angle", "15"]
ORDERS = ["--orders", "3.356,4.644,5.844"]


@pytest.fixture
def pump(tmp_path):
    """A sound bearing on the first channel, a damaged inner race on the second."""
    path = tmp_path / "pump $x^$.wav"
    wavfile.write(path, 8000, np.c_[MACHINE.record(), MACHINE.record("inner", 3)].astype(np.float32))
    return path


def run(*words):
    return CliRunner().invoke(build_app(), ["diagnose", *map(str, words)], catch_exceptions=False)


def test_json_names_the_fault_its_channel_and_the_calculated_lines(pump):
    answer = json.loads(run(pump, "--rpm", 1500, *GEOMETRY, "--json").stdout)
    assert (answer["fault"], answer["channel"]) == ("inner", "ch2")
    expected = {"outer": 83.9012, "inner": 116.0988, "element": 146.1124, "cage": 10.4877}
    assert answer["frequencies_hz"] == pytest.approx(expected, rel=1e-3)
    assert answer["evidence"][0]["harmonics"][1]["hz"] == pytest.approx(2 * 116.1, rel=0.005)


def test_one_channel_may_be_chosen(pump):
    assert run(pump, "--rpm", 1500, *ORDERS, "--channel", "ch1").stdout.startswith("Fault: none\n")


def test_the_text_and_the_plot_show_the_evidence(pump, tmp_path):
    text = run(pump, "--rpm", 1500, *ORDERS, "--plot", tmp_path / "new" / "plot.svg").stdout
    assert text.startswith("Fault: inner\n")
    assert "sideband" in text
    picture = (tmp_path / "new" / "plot.svg").read_text()
    for words in (
        "Waveform",
        "inner race 116.1 Hz",
        "race sidebands, 25 Hz apart",
        "Waterfall",
        "Trend of RMS",
    ):
        assert words in picture


def test_a_folder_is_diagnosed_asset_by_asset_from_the_latest_recordings(tmp_path):
    for asset, faults in {"fan": ["outer", "none", "none"], "pump": ["none", "outer", "outer"]}.items():
        (tmp_path / asset).mkdir()
        for number, fault in zip((9, 10, 11), faults, strict=True):
            np.savez(tmp_path / asset / f"{number}.npz", x=LONG.record(fault, 3), rate=8000)
    answers = json.loads(run(tmp_path, "--rpm", 1500, *ORDERS, "--json").stdout)
    assert [(one["asset"], one["fault"]) for one in answers] == [("fan", "none"), ("pump", "outer")]
    with pytest.raises(InputError, match="Add --assets fan"):
        run(tmp_path, "--rpm", 1500, *ORDERS, "--plot", tmp_path / "plot.svg")
    assert run(tmp_path, "--rpm", 1500, *ORDERS, "--assets", "fan").stdout.startswith("Fault: none\n")


def test_the_clock_of_a_femto_file_is_never_analysed(tmp_path):
    microseconds = 9e5 + 39.0625 * np.arange(25_600)
    vibration = replace(MACHINE, rate=25_600, seconds=1).record("outer", 6)
    clock = [np.full(25_600, 9), np.full(25_600, 39), 30 + microseconds // 1e6, microseconds % 1e6]
    path = tmp_path / "acc_00001.csv"
    np.savetxt(path, np.column_stack([*clock, vibration, vibration / 2]), delimiter=",", fmt="%.6g")
    words = [path, "--rpm", 1500, *ORDERS, "--acceleration", "g", "--json"]
    told, untold = (
        json.loads(run(*words, *more).stdout) for more in (["--format", "femto"], ["--rate", 25_600])
    )
    assert (told["fault"], untold["fault"]) == ("outer", "outer")
    assert told["channel"] in ("horizontal", "vertical") and untold["channel"] in ("ch5", "ch6")
    assert told["velocity_rms"] == untold["velocity_rms"]


@pytest.mark.parametrize("seconds", [0.1, 0.3, 0.5, 0.55, 1.0])
def test_a_zone_is_right_or_called_unsure(tmp_path, seconds):
    time = np.arange(round(8000 * seconds)) / 8000
    np.savez(path := tmp_path / "fan.npz", x=np.sin(2 * np.pi * 12 * time + 1), rate=8000)
    answer = json.loads(run(path, "--rpm", 1500, *ORDERS, "--acceleration", "m/s2", "--json").stdout)
    is_doubted = any("unsure" in warning for warning in answer["warnings"])
    assert is_doubted == (not answer["velocity_is_sure"]) == (seconds < 0.5)
    if not is_doubted:
        assert answer["velocity_rms"] == pytest.approx(1000 / (2 * np.pi * 12 * np.sqrt(2)), rel=0.02)


@pytest.mark.parametrize(("offset", "fault"), [(0.025, "element"), (0.048, "none"), (-0.048, "none")])
def test_an_element_is_named_only_within_four_percent(tmp_path, offset, fault):
    time = np.arange(32_000) / 8000
    since_blow = time % (1 / (25 * 5.6 * (1 + offset)))
    signal = np.exp(-900 * since_blow) * np.sin(2 * np.pi * 2500 * since_blow)
    np.savez(
        path := tmp_path / "a.npz", x=signal + np.random.default_rng(0).normal(0, 0.15, len(time)), rate=8000
    )
    assert (
        json.loads(run(path, "--rpm", 1500, "--orders", "3.356,4.644,5.6", "--json").stdout)["fault"] == fault
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--rpm", 1500], "Describe the bearing"),
        (["--rpm", 1500, *ORDERS, *GEOMETRY], "not both"),
        (["--rpm", 1500, "--orders", "3,5"], "three numbers"),
        (["--rpm", 1500, "--orders", "5.4,3.6,4.7"], "OUTER,INNER,ELEMENT"),
        (ORDERS, "--rpm"),
        (["--rpm", 25, *ORDERS], r"\.wav: The recording is too short for 25 rpm"),
        (["--rpm", 1500, *ORDERS, "--method", "awfp"], "Did you mean 'awpf'"),
        (["--rpm", 1500, *ORDERS, "--plot", "plot.doc"], r"\.png"),
    ],
)
def test_mistakes_name_their_remedy(pump, words, message):
    with pytest.raises(InputError, match=message):
        run(pump, *words)


def test_a_file_without_a_rate_ends_with_code_2(tmp_path):
    np.save(tmp_path / "a.npy", MACHINE.record())
    command = [sys.executable, "-m", "wearcast", "diagnose", tmp_path / "a.npy", "--rpm", "1500", *ORDERS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--rate" in done.stderr
    assert "Traceback" not in done.stderr
