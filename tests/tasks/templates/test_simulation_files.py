from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from wearcast.models.core.errors import InputError
from wearcast.models.simulators import SIMULATORS, simulate_fleet
from wearcast.tasks.dataset.lives import lives_of
from wearcast.tasks.dataset.load import load
from wearcast.tasks.dataset.snapshot_features import snapshot_features
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.templates.simulation import write_simulation


@pytest.fixture(autouse=True)
def small_fleets(monkeypatch):
    for kind, rig in SIMULATORS.items():
        monkeypatch.setitem(SIMULATORS, kind, replace(rig, failed=1, suspended_at=(), in_service_at=(0.2,)))


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("kind", SIMULATORS)
def test_the_files_read_back_as_the_simulated_lives(kind, tmp_path):
    write_simulation(kind, tmp_path, seed=4)
    fleet = simulate_fleet(kind, seed=4)
    featurize = partial(snapshot_features, options=SIMULATORS[kind].features)
    for part, (simulated,) in {"history": fleet.history, "fleet": fleet.in_service}.items():
        readings = load(tmp_path / part, ReadOptions(format="snapshots"), featurize=featurize)
        (read,) = lives_of(readings.table)
        expected = simulated.as_life()
        assert (read.name, set(read.sensors)) == (expected.name, set(expected.sensors))
        np.testing.assert_array_equal(read.time, expected.time)
        np.testing.assert_array_equal(read.wear, expected.wear)
        for name, values in expected.sensors.items():  # the files hold single precision
            np.testing.assert_allclose(read.sensors[name], values, rtol=1e-4, atol=1e-6)
    truth = pd.read_csv(tmp_path / "truth.csv").iloc[0]
    assert truth["time"] + truth["rul"] == pytest.approx(fleet.in_service[0].failure_time, abs=1e-3)


def test_the_seed_settles_every_byte(tmp_path):
    for name, seed in {"first": 0, "again": 0, "other": 1}.items():
        write_simulation("ballscrew", tmp_path / name, seed)
    assert contents(tmp_path / "first") == contents(tmp_path / "again") != contents(tmp_path / "other")


def test_files_already_there_are_left_alone(tmp_path):
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet" / "mine.csv").write_text("1")
    with pytest.raises(InputError, match="already holds files"):
        write_simulation("ballscrew", tmp_path)
    assert list(contents(tmp_path).values()) == [b"1"]
