import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import wavfile
from typer.testing import CliRunner

from wearcast.cli import build_app
from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.simulation import SimulatedMachine
from wearcast.models.features.bearing import Bearing

MACHINE = SimulatedMachine(Bearing(8, 2, 12, 15).orders, rpm=1500, rate=8000, seconds=2)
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
    assert "inner race 116.1 Hz" in (tmp_path / "new" / "plot.svg").read_text()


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
