import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from safetensors.numpy import save_file

from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.deng import DengOptions, NetworkOptions, ScrewGeometry
from wearcast.models.core.storable import pack
from wearcast.models.evaluation.backtest import replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.simulators import ballscrew

METHODS = ("mc-gru-pf", "lstm-pf")
BRIEF = DengOptions(network=NetworkOptions(iterations=40, window=2))

FORECAST_FROM_FILES = """
import json, sys
import numpy as np
from safetensors.numpy import load_file
from wearcast.models.core.lives import Life
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.prognosis.unpacking import unpack

for method in sys.argv[1:]:
    prognoser = unpack(json.load(open(f"{method}.json")), load_file(f"{method}.safetensors"))
    assert isinstance(prognoser, Prognoser)
    columns = dict(np.load("life.npz"))
    life = Life("new", columns.pop("time"), columns.pop("wear"), columns)
    np.save(f"{method}.npy", prognoser.forecast(life).rul)
assert "torch" not in sys.modules
"""


@pytest.fixture(scope="module")
def screws():
    return [ballscrew.life(f"screw-{k}", step=10).as_life() for k in range(24)]


@pytest.fixture(scope="module")
def fitted(screws):
    deng = DengOptions(screw=ScrewGeometry(), network=NetworkOptions(iterations=100))
    options = Options(threshold=40, conditions=("load", "speed"), deng=deng)
    return {
        method: fit_prognoser(screws[:12], replace(options, method=method), wear_is_offline=True)
        for method in (*METHODS, "age")
    }


@pytest.mark.parametrize("method", METHODS)
def test_it_beats_age_on_unseen_simulated_screws(screws, fitted, method):
    ages = np.array([150.0, 250, 350, 450])
    scores = summarise(*(replay(fitted[name], screws[12:], ages) for name in (method, "age")))
    assert scores["error_ratio"] < 0.75
    assert scores["interval_ratio"] < 0.9
    assert scores["coverage"] > 0.8


def test_stored_models_forecast_alike_in_a_process_without_torch(screws, fitted, tmp_path):
    life = replace(screws[-1].without_wear().until(300), name="new")
    np.savez(tmp_path / "life.npz", time=life.time, wear=life.wear, **life.sensors)
    for method in METHODS:
        description, arrays = pack(fitted[method])
        (tmp_path / f"{method}.json").write_text(json.dumps(description))
        save_file(arrays, tmp_path / f"{method}.safetensors")
    subprocess.run([sys.executable, "-c", FORECAST_FROM_FILES, *METHODS], cwd=tmp_path, check=True)
    for method in METHODS:
        assert np.array_equal(np.load(tmp_path / f"{method}.npy"), fitted[method].forecast(life).rul)


def generic_life(length, rng):
    """Uneven gaps, missing readings, no load or speed, and wear that falls from 10 to 4 at `length`."""
    time = np.sort(np.append([0, length * 1.02], rng.uniform(0, length, 60)))
    worn = np.expm1(1.5 * time / length) / np.expm1(1.5)
    sensors = {"heat": 300 + 20 * worn + rng.normal(0, 0.5, 62), "hum": worn**2 + rng.normal(0, 0.03, 62)}
    sensors["heat"][rng.random(62) < 0.2] = np.nan
    return Life(f"unit {length}", time, 10 - 6 * worn + rng.normal(0, 0.02, 62), sensors)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "data", ["measured", "offline", "index", "no sensors", "two lives", "one life", "none"]
)
def test_any_kind_of_data_gives_a_sound_forecast(method, data):
    rng = np.random.default_rng(0)
    lengths = {"two lives": [90, 115], "one life": [100], "none": []}.get(data, [80, 90, 100, 115, 130])
    history = [generic_life(length, rng) for length in lengths]
    life = generic_life(108, rng).until(75)
    offline = data in ("offline", "two lives", "one life")
    if data == "index":
        history = [past.without_wear() for past in history]
    if data == "no sensors":
        history = [replace(past, sensors={}) for past in history]
    options = Options(method=method, threshold=None if data == "index" else 4, deng=BRIEF)
    prognoser = fit_prognoser(history, options, wear_is_offline=offline)
    rul = prognoser.forecast(life.without_wear() if offline or data == "index" else life).rul
    truth = 108 - life.time[-1]
    assert rul[P05] < truth < rul[P95]
    assert rul[P50] == pytest.approx(truth, rel=0.3 if len(history) > 1 else 0.6)


def test_sensors_are_doubted_beyond_the_wear_that_history_reached():
    rng = np.random.default_rng(0)
    history = [generic_life(length, rng).until(55) for length in (90, 100, 115)]
    options = Options(method="mc-gru-pf", threshold=4, deng=BRIEF)
    prognoser = fit_prognoser(history, options, wear_is_offline=True)
    curves = prognoser.forecaster.measurement
    life = generic_life(108, rng).until(80)
    assert curves.grid[-1] >= 1
    assert (curves.sd[:, -1] > 3 * curves.sd[:, 0]).all()
    rul = prognoser.forecast(life.without_wear()).rul
    assert rul[P05] < 108 - life.time[-1] < rul[P95]
