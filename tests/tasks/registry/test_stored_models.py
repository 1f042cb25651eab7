"""The archives hold each release's models and checkpoints, on a simulated fleet. Never regenerate them."""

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

FIRST = "models-format-1.zip"
SECOND = "models-second-release.zip"
STORED = [
    (archive, name)
    for archive in (FIRST, SECOND)
    for name in sorted(
        {member.split("/")[0] for member in zipfile.ZipFile(Path(__file__).with_name(archive)).namelist()}
    )
]
# The second release changed these forecasts of the first's models, by the share in the comment.
AS_OF_SECOND_RELEASE = {
    (FIRST, "fused"): [19.5722333, 29.8097949],  # 0.7%
    (FIRST, "own-trend"): [18.4430935, 24.0214465],  # 11.6%
    (FIRST, "svr-pf"): [21.1820011, 28.5532919],  # 0.2%
}


@pytest.mark.parametrize(("archive", "name"), STORED)
def test_a_released_model_and_its_checkpoint_forecast_as_they_did(archive, name, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name(archive)).extractall(tmp_path)
    case = json.loads((tmp_path / name / "case.json").read_text())
    readings = {column: np.array(values, float) for column, values in case["readings"].items()}
    life = Life("a", readings.pop("time"), readings.pop("wear"), readings)
    prognoser = load_prognoser(tmp_path / name)
    expected = AS_OF_SECOND_RELEASE.get((archive, name), case["rul"])
    for checkpoint in (None, safetensors.numpy.load_file(tmp_path / name / "checkpoint.safetensors")):
        forecast = prognoser.conclude("a", prognoser.track(life, checkpoint))
        # Without fused multiply-add, wiener-smc resamples other particles and moves by 1%.
        tolerance = 0.03 if name == "wiener-smc" else 1e-6
        np.testing.assert_allclose(forecast.rul[[P05, P50]], expected, rtol=tolerance)


def test_every_method_registers_and_loads_back_to_identical_forecasts(tmp_path):
    registry = Registry(tmp_path, RegistryOptions())
    history = fleets.history(4)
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
