"""Operating conditions that are flags, and named ones that have no effect. All data is simulated."""

import numpy as np
import pandas as pd
import pytest

import wearcast
from wearcast.models.core.lives import Life
from wearcast.models.preparation.conditions import fit_correction, unused_condition_notes
from wearcast.models.preparation.dropouts import Fault
from wearcast.models.preparation.hindsight import clean_history

TIME = np.arange(200.0)


def mill(name="M", stands=False):
    """Roughing draws more current and shakes more than finishing. The last cuts are finishing."""
    rng = np.random.default_rng(ord(name))
    roughing = np.where(TIME < 195, rng.random(len(TIME)) < 0.7, 0.0)
    scale = np.where(roughing, 1.0, 0.02 if stands else 0.6)
    sensors = {
        "roughing": roughing,
        "vibration": scale * rng.normal(2, 0.02, len(TIME)),
        "current": scale * rng.normal(9, 0.1, len(TIME)),
        "voltage_class": np.full(len(TIME), 400.0),
    }
    return Life(name, TIME, np.full(len(TIME), np.nan), sensors)


def table(life):
    return pd.DataFrame({"asset": life.name, "time": life.time, **life.sensors})


@pytest.mark.parametrize("stands", [False, True])
def test_a_flag_at_zero_is_standstill_only_where_a_sensor_collapses_with_it(stands):
    lives = [mill(name, stands) for name in "AB"]
    at_zero = sum(int((life.sensors["roughing"] == 0).sum()) for life in lives)
    assert clean_history(lives, None)[2][Fault.AT_REST] == (at_zero if stands else 0)
    row = wearcast.watch(table(lives[0]), conditions=["roughing"]).iloc[0]
    assert row["condition"] == "normal"
    assert ("standstill" in row["signs"]) == stands


def test_watch_names_a_condition_that_never_changes():
    notes = wearcast.watch(table(mill()), conditions=["roughing", "voltage_class"]).attrs["notes"]
    (note,) = [note for note in notes if "no effect" in note]
    assert "'voltage_class'" in note


@pytest.mark.parametrize(
    ("read", "drivers", "unused"),
    [
        (["vibration"], [], ["voltage_class"]),
        ([], ["roughing"], ["voltage_class"]),
        ([], [], ["roughing", "voltage_class"]),
    ],
)
def test_a_condition_has_an_effect_through_a_sensor_or_through_the_rate_of_ageing(read, drivers, unused):
    named = ["roughing", "voltage_class"]
    correction = fit_correction([mill("A"), mill("B")], named)
    notes = unused_condition_notes(named, correction, read, drivers)
    assert [note.split("'")[1] for note in notes] == unused
    assert "one value" in notes[-1]
