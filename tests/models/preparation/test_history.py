"""How lives in history are taken to have ended."""

from dataclasses import replace

import numpy as np
import pytest

from support import fleets
from wearcast.models.core.options import Options
from wearcast.models.evaluation.backtest import backtest, replay
from wearcast.models.preparation.fitting import prepare
from wearcast.models.prognosis.fitting import fit_prognoser

OPTIONS = Options(threshold=fleets.THRESHOLD)


def odd_life(wear, **event):
    life = fleets.worn("odd", 100, np.random.default_rng(0), until=1.01)
    return replace(life, wear=wear(life), **event)


def ending_of(life):
    training = prepare([*fleets.history(3), life], OPTIONS)[1]
    if training.lives[-1].name == life.name:
        return round(training.ends[-1] * training.scale.time_unit), bool(training.failed[-1])
    return None


@pytest.mark.parametrize(
    ("wear", "event", "ending"),
    [
        (lambda life: np.where(life.time <= 60, life.wear, np.nan), {}, (60, False)),
        (lambda life: life.wear * np.nan, {}, None),
        (lambda life: life.wear * np.nan, {"outcome": "failed", "end": 103.0}, (103, True)),
        (lambda life: np.where(life.time == 100, 52, np.nan), {}, None),
        (
            lambda life: np.where(life.time == 100, 52, np.nan),
            {"outcome": "failed", "end": 100.0},
            (100, True),
        ),
        (lambda life: np.where(life.time == 100, 1000, 10 + life.time / 20), {}, (98, False)),
    ],
    ids=[
        "last measured early",
        "never measured",
        "event",
        "teardown",
        "teardown and event",
        "wild last reading",
    ],
)
def test_endings(wear, event, ending):
    assert ending_of(odd_life(wear, **event)) == ending


@pytest.mark.parametrize("measured", [1, 3])
def test_lives_known_only_by_their_events_are_learned_from_and_replayed(measured):
    lives = fleets.history(measured + 2)
    lives[measured:] = [
        replace(life.without_wear(), outcome="failed", end=life.time[-1]) for life in lives[measured:]
    ]
    prognoser = fit_prognoser(lives, OPTIONS, wear_is_offline=True)
    assert len(prognoser.lifetimes) == len(lives)
    assert set(replay(prognoser, lives[-1:]).end) == {lives[-1].end}
    if measured > 1:
        held_out = backtest(lives, replace(OPTIONS, method="pf"), wear_is_offline=True)["pf"]
        assert len(set(held_out.asset)) == len(lives)


def test_any_method_can_be_calibrated():
    lives = fleets.history(4)
    options = replace(OPTIONS, method="pf")
    life = fleets.worn("a", 100, np.random.default_rng(0), until=0.5)
    own, calibrated = (
        fit_prognoser(lives, replace(options, calibrate=c)).forecast(life) for c in (False, True)
    )
    assert calibrated.method == "pf" and calibrated.rul[99] == pytest.approx(own.rul[99])
    assert calibrated.rul[9] < own.rul[9] and "only 4 lives" in " ".join(calibrated.notes)
