"""Simulated parts that fail at random, some with a warning two readings ahead."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS, P05, failure_probability
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.storable import pack
from wearcast.models.ensemble.warning_signs import fit_warning_signs, with_hazards
from wearcast.models.preparation.fitting import prepare
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.unpacking import unpack


def part(name, days, rng, jumps_at=()):
    time = np.arange(1.0, days + 1)
    sensors = {column: rng.normal(50, 1, days) for column in ("current", "heat", "hum")}
    sensors["current"] += 15 * np.isin(time, jumps_at)
    return Life(name, time, np.full(days, np.nan), sensors)


def history(seed, warns):
    """Of 60 lives, 30 fail. The others show the same jump, and go on. So half of the jumps are false."""
    rng = np.random.default_rng(seed)
    lives = []
    for k, days in enumerate(rng.integers(20, 100, 60)):
        start = days - 1 if warns and k % 2 else rng.integers(6, days - 8)
        life = part(f"p{k}", days, rng, jumps_at=[start, start + 1])
        lives.append(replace(life, outcome="failed" if k % 2 else "suspended"))
    return lives


@cache
def model():
    return fit_prognoser(history(0, warns=True), Options())


def running(jumps_at=()):
    return part("a", 50, np.random.default_rng(1), jumps_at)


def test_a_sign_raises_the_risk_to_the_share_that_failed_after_it_and_is_named():
    quiet, warned = (model().forecast(running(jumps_at)) for jumps_at in ([], [49, 50]))
    assert failure_probability(quiet.rul, 2) < 0.02 and "sudden" not in " ".join(quiet.notes)
    assert 0.3 < failure_probability(warned.rul, 2) < 0.75 and warned.rul[P05] < 1
    assert "a sudden change in current" in " ".join(warned.notes)
    assert warned.reasons[0].startswith("current shortens")
    assert "Sudden changes in current" in " ".join(model().notes)


def test_a_sign_that_has_passed_raises_nothing():
    assert failure_probability(model().forecast(running([30, 31])).rul, 2) < 0.03


def test_a_stored_model_gives_the_same_warning_however_the_readings_arrive():
    life = running([49, 50])
    loaded = unpack(*pack(model()))
    in_parts = loaded.conclude("a", loaded.track(life, loaded.track(life.until(49))))
    np.testing.assert_array_equal(in_parts.rul, model().forecast(life).rul)


@pytest.mark.parametrize("seed", range(4))
def test_no_sign_is_invented_from_jumps_that_foretell_nothing(seed):
    lives = {life.name: life for life in history(seed, warns=False)}
    preparation, training = prepare(list(lives.values()), Options())
    as_read = [preparation.apply(lives[life.name]).life for life in training.lives]
    assert fit_warning_signs(training, as_read) is None


def test_changed_hazards_give_the_exact_piecewise_exponential():
    rul = stats.expon(scale=10).ppf(LEVELS)
    changed = with_hazards(
        rul, np.array([0.0, 1, 3]), removed=np.array([0.1, 0.05]), added=np.array([0.7, 0])
    )
    hazard = np.interp(changed, [0, 1, 3, 103], np.cumsum([0, 0.7, 0.15, 10]))
    np.testing.assert_allclose(1 - np.exp(-hazard), LEVELS, atol=1e-4)
