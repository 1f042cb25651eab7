"""models-format-1.zip pins format 1, on a simulated fleet. Never regenerate it."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

from support import fleets
from wearcast.models.core.forecast import P05, P50
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.deng import DengOptions, NetworkOptions
from wearcast.models.methods import METHODS
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.tasks.registry import Candidate, Registry, register
from wearcast.tasks.registry.model_files import load_prognoser, save_prognoser
from wearcast.tasks.settings.operations import RegistryOptions

ARCHIVE = Path(__file__).with_name("models-format-1.zip")
STORED = sorted({name.split("/")[0] for name in zipfile.ZipFile(ARCHIVE).namelist()})


@pytest.mark.parametrize("name", STORED)
def test_a_model_and_checkpoint_of_the_first_format_carry_on(name, tmp_path):
    zipfile.ZipFile(ARCHIVE).extractall(tmp_path)
    case = json.loads((tmp_path / name / "case.json").read_text())
    readings = {column: np.array(values, float) for column, values in case["readings"].items()}
    life = Life("a", readings.pop("time"), readings.pop("wear"), readings)
    prognoser = load_prognoser(tmp_path / name)
    for checkpoint in (None, safetensors.numpy.load_file(tmp_path / name / "checkpoint.safetensors")):
        forecast = prognoser.conclude("a", prognoser.track(life, checkpoint))
        # Another processor rounds differently, and then a filter of 200 particles takes another path.
        np.testing.assert_allclose(forecast.rul[[P05, P50]], case["rul"], rtol=0.3)


def test_every_method_registers_and_loads_back_to_identical_forecasts(tmp_path):
    registry, history = Registry(tmp_path, RegistryOptions()), fleets.history(4)
    life = fleets.worn("a", 100, np.random.default_rng(1), until=0.7).without_wear()
    quick = DengOptions(network=NetworkOptions(iterations=20, passes=10))
    for method in METHODS:
        options = Options(method=method, threshold=fleets.THRESHOLD, deng=quick)
        prognoser = fit_prognoser(history, options, wear_is_offline=True)
        save_prognoser(prognoser, tmp_path / method)
        version = register(
            registry, Candidate(tmp_path / method, "data", {}, [], lambda: history, lambda: None)
        ).version
        assert version.method == method
        np.testing.assert_equal(vars(registry.load(version).forecast(life)), vars(prognoser.forecast(life)))
