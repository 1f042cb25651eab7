"""`similarity`: its comparisons against exact answers, and its network on new simulated fleets."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from support import fleets
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.storable import pack
from wearcast.models.methods.similarity import differentiable, forecaster, library, pretraining
from wearcast.models.methods.similarity.network import KNOTS, Network
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.unpacking import unpack

OPTIONS = Options("similarity", fleets.THRESHOLD)


@pytest.fixture(scope="module")
def cases():
    return pretraining.simulated_cases(500, seed=1)  # the shipped weights learned on seed 0


def in_torch(weights):
    return {name: torch.tensor(values).float() for name, values in weights.items()}


def test_a_life_is_looked_at_when_as_worn_and_when_as_old():
    time = np.linspace(0, 2, 48)
    slow = library.library_of([(time, time[:, None] / 2)], np.array([2.0]), np.zeros(1, bool))
    point = library.follow(time[:10], time[:10, None])[0][-1]
    age = time[9]
    found = slow.compared_with(point)[0]
    as_worn, _, as_old = found[: library.LOG_END].reshape(library.ALIGNMENTS, library.ALIGNMENT_SIZE)
    assert as_worn[[library.TIME, library.LEVEL]] == pytest.approx([np.log(2), 0], abs=2e-3)
    assert as_worn[-1] == pytest.approx(np.log((2 - 2 * age) / (2 * age) + 0.1), abs=2e-3)
    assert as_old[[library.TIME, library.LEVEL]] == pytest.approx([0, -age / 2], abs=2e-3)
    assert as_old[-1] == pytest.approx(np.log((2 - age) / age + 0.1))


def test_the_compiled_network_is_the_one_that_was_trained(cases):
    weights = forecaster.shipped_weights()
    for lives, situations, _ in cases.values():
        lives = lives[:20].astype(float)
        situations = situations[:20].astype(float)
        inputs = torch.tensor(lives).float(), torch.tensor(situations).float()
        trained = differentiable.log_quantiles(in_torch(weights), *inputs)[0]
        compiled = [Network(weights).log_quantiles(*case) for case in zip(lives, situations, strict=True)]
        np.testing.assert_allclose(compiled, trained, atol=2e-3)


@pytest.mark.parametrize("sizes", [(1, 2), (3, 4), (6, 9), (13, 20, 32, 60)])
def test_its_quantiles_hold_however_few_the_lives(cases, sizes):
    weights = in_torch(forecaster.shipped_weights())
    below = []
    for size in sizes:
        lives, situations, truth = (torch.tensor(part).float() for part in cases[size])
        below.append(truth[:, None] < differentiable.log_quantiles(weights, lives, situations)[0])
    np.testing.assert_allclose(torch.cat(below).float().mean(0), KNOTS, atol=0.05)


def test_teaching_lowers_the_loss_and_the_shipped_weights_are_far_ahead(cases):
    few = {3: cases[3]}
    untaught, brief, shipped = (
        pretraining.pinball_loss(in_torch(weights), cases[4])
        for weights in (
            pretraining.pretrain(few, 1),
            pretraining.pretrain(few, 100),
            forecaster.shipped_weights(),
        )
    )
    assert shipped < 0.85 * brief < 0.85 * untaught


def test_a_sensor_that_tells_two_kinds_of_life_apart_is_used():
    rng = np.random.default_rng(0)

    def life(name, is_hot):
        time = np.arange(1.0, 200)
        knee = (40 if is_hot else 120) * rng.lognormal(0, 0.05)
        wear = 0.01 * time + 0.3 * np.maximum(time - knee, 0) + rng.normal(0, 0.03, len(time))
        sensors = {"heat": 20 + 10 * is_hot + 2 * np.sin(time / 9 + rng.uniform(0, 7))}
        return Life(name, time, wear, sensors)

    model = fit_prognoser([life(f"u{k}", k % 2) for k in range(24)], Options("similarity", 10, conditions=()))
    hot, cool = (model.forecast(life("a", is_hot).until(25)).rul for is_hot in (True, False))
    assert hot[P05] < 47 < hot[P95] < cool[P50] and cool[P05] < 124 < cool[P95]


def test_a_stored_model_does_not_depend_on_the_shipped_weights(monkeypatch):
    model = fit_prognoser(fleets.history(5), OPTIONS)
    life = fleets.worn("a", 100, np.random.default_rng(1), until=0.5)
    stored = pack(model)
    monkeypatch.setattr(forecaster, "shipped_weights", dict)
    np.testing.assert_array_equal(unpack(*stored).forecast(life).rul, model.forecast(life).rul)


def test_the_names_and_order_of_the_lives_do_not_matter():
    lives = fleets.history(7)
    life = fleets.worn("a", 100, np.random.default_rng(2), until=0.5)
    renamed = [replace(one, name=f"z{9 - k}") for k, one in enumerate(lives)]
    one, other = (fit_prognoser(seen, OPTIONS).forecast(life).rul for seen in (lives, renamed))
    np.testing.assert_allclose(one, other, rtol=1e-5)
