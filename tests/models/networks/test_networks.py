from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.optim.adam import adam

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.deng import DengOptions, NetworkOptions
from wearcast.models.measurement import fit_measurement
from wearcast.models.measurement.ensemble import deal_folds, look_up, train_folds
from wearcast.models.measurement.variance import measurement_variance
from wearcast.models.methods.futures.recurrent import fit_lstm_series
from wearcast.models.networks.ensembles import ENSEMBLES, Samples, windows
from wearcast.models.networks.gru import Gru
from wearcast.models.networks.learning import BATCH
from wearcast.models.networks.lstm import LstmWeights
from wearcast.models.networks.network import Network
from wearcast.models.preparation.fitting import prepare

SMALL = NetworkOptions(iterations=75, members=2)


def signs_of(wear):
    return {"bent": 5 + wear**2, "falling": -100 * wear}


def training_with(measurement, network=SMALL):
    rng = np.random.default_rng(0)
    wear = np.linspace(0, 1, 150)
    lives = []
    for k in range(6):
        signs = signs_of(wear)
        signs["bent"] += (0.02 + 0.06 * wear) * rng.normal(size=150)
        signs["falling"] += np.where(rng.random(150) < 0.2, np.nan, 3 * rng.normal(size=150))
        lives.append(Life(str(k), wear * (90 + 4 * k), wear, signs))
    options = Options(threshold=1, measurement=measurement, conditions=(), deng=DengOptions(network=network))
    return prepare(lives, options, wear_is_offline=True)[1]


@pytest.mark.parametrize("name", ENSEMBLES)
def test_every_ensemble_learns_the_curves_despite_missing_readings(name):
    training = training_with(name)
    curves = fit_measurement(training)
    truth = signs_of(training.scale.user_wear(curves.grid))
    assert set(curves.features) == set(truth)
    for feature, mean in zip(curves.features, curves.mean, strict=True):
        assert np.sqrt(np.mean((mean - truth[feature]) ** 2)) < 0.04 * np.ptp(truth[feature])


def test_the_table_is_the_network_and_its_spread_follows_the_noise():
    training = training_with("mc-gru", NetworkOptions(iterations=100))
    curves = fit_measurement(training)
    _, wears, features = zip(*training.pairs(curves.features), strict=True)
    samples = Samples(np.concatenate(wears), np.vstack(features))
    folds = deal_folds([*map(len, wears)])
    ensembles = train_folds("mc-gru", samples, folds, training.options.deng.network, seed=0)
    between = np.random.default_rng(1).uniform(0.02, 0.98, 200)
    passes = np.concatenate([members(between) for members in ensembles])
    sd = look_up(between, curves.grid, curves.sd.T)
    assert (np.abs(look_up(between, curves.grid, curves.mean.T) - passes.mean(axis=0)) < 0.01 * sd).all()
    assert (passes.std(axis=0) > 0.05 * sd).all()  # dropout is on
    assert (passes.std(axis=0) < sd).all()
    bent = sd[:, curves.features.index("bent")]
    assert np.median(bent / (0.02 + 0.06 * between)) == pytest.approx(1, abs=0.15)
    assert bent[between > 0.8].mean() > 1.6 * bent[between < 0.2].mean()


def test_measurement_variance_is_what_the_model_variance_leaves():
    rng = np.random.default_rng(0)
    grid = np.linspace(0, 1, 50)
    wear = rng.random(40_000)
    residuals = np.sqrt(1 + 2 * wear)[:, None] * rng.normal(size=(40_000, 2))
    noise = measurement_variance(wear, residuals, np.array([1.0, 9.0]), grid)
    np.testing.assert_allclose(noise[10:40, 0], 2 * grid[10:40], atol=0.08)
    assert (noise[:, 1] == 0).all()


def test_no_window_reaches_past_the_present():
    wear = np.array([0.2, 0.7])
    seen = windows(wear, 5)[:, :, 0]
    assert (seen[:, -1] == wear).all()
    assert (np.diff(seen) > 0).all()


def test_assets_are_held_out_whole():
    folds = np.split(deal_folds([5, 7, 3, 9]), [5, 12, 15])
    assert [set(part) for part in folds] == [{0}, {1}, {2}, {0}]


def test_training_stops_early_and_keeps_the_best_weights():
    inputs = np.linspace(-1, 1, 50)[:, None, None]
    rng = np.random.default_rng(0)
    network = Network("dense", 1, 1, 4, 0.0, rng)
    # The held-out targets lie a third of the way to the learned ones, so training soon overshoots them.
    kept = network.learn((inputs, 30 * inputs[:, 0]), (inputs, 3 * inputs[:, 0]), 10**9, rng)
    assert kept <= 50
    assert np.abs(network.predict(inputs)).max() < 10


def test_the_seed_alone_decides_the_fit_on_any_thread():
    training = training_with("mc-gru", NetworkOptions(iterations=10))
    reseeded = replace(training, options=replace(training.options, seed=1))
    alone = fit_measurement(training)
    threads = torch.get_num_threads()
    generator = torch.get_rng_state()
    with ThreadPoolExecutor(3) as pool:
        first, other, second = pool.map(fit_measurement, [training, reseeded, training])
    for curves in (first, second):
        assert np.array_equal(curves.mean, alone.mean) and np.array_equal(curves.sd, alone.sd)
    assert not np.array_equal(other.mean, alone.mean)
    assert torch.get_num_threads() == threads and torch.equal(torch.get_rng_state(), generator)


def test_the_gru_and_its_gradient_are_torchs():
    rng = np.random.default_rng(0)
    nn = torch.nn
    gru = Gru(2, 3, 5, 0.3, rng)
    inputs, targets, masks = (
        part.astype(np.float32)
        for part in (rng.normal(size=(7, 4, 2)), rng.normal(size=(7, 3)), gru.masks(7, rng))
    )
    targets[2, 1] = np.nan
    reader = nn.GRU(2, 5, batch_first=True, bidirectional=True)
    head = nn.Sequential(nn.Linear(10, 10), nn.Tanh(), nn.Linear(10, 3))
    weights = [*reader.parameters(), *head.parameters()]
    nn.utils.vector_to_parameters(torch.tensor(gru.weights), weights)
    summary = torch.cat(tuple(reader(torch.tensor(inputs))[1]), dim=1)
    passes = head(summary * torch.tensor(masks)[:, None]).detach()
    np.testing.assert_allclose(gru.predict(inputs, masks), passes, atol=1e-6)
    errors = (head(summary * torch.tensor(masks)) - torch.tensor(targets))[np.isfinite(targets)]
    slopes = torch.autograd.grad(errors.square().sum() / targets.size, weights)
    expected = torch.cat([part.ravel() for part in slopes])
    np.testing.assert_allclose(gru.gradient(inputs, masks, targets), expected, atol=1e-6)


def test_training_is_torchs_adam():
    inputs = np.linspace(-1, 1, 50)[:, None, None]
    ours, theirs = (Network("dense", 1, 1, 4, 0.1, np.random.default_rng(0)) for _ in range(2))
    ours.learn((inputs, inputs[:, 0] ** 2), None, 20, np.random.default_rng(1))
    rng = np.random.default_rng(1)
    weights = torch.from_numpy(theirs.weights)
    singles = inputs.astype("f4")
    mean = torch.zeros_like(weights)
    square = torch.zeros_like(weights)
    count = torch.zeros(())
    for done in range(1, 21):
        batch = singles[rng.integers(50, size=BATCH)]
        slope = theirs.gradient(batch, theirs.masks(BATCH, rng).astype("f4"), batch[:, 0] ** 2)
        adam(
            [weights],
            [torch.from_numpy(slope)],
            [mean],
            [square],
            [],
            [count],
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=0.02 / (1 + done / 100),
            weight_decay=0,
            eps=1e-8,
            maximize=False,
        )
    np.testing.assert_allclose(ours.weights, theirs.weights, atol=1e-4)


def test_the_stored_lstm_is_torchs():
    rng = np.random.default_rng(0)
    network = Network("lstm", 2, 3, 5, 0.1, rng)
    inputs = 2 * rng.normal(size=(7, 4, 2))
    np.testing.assert_allclose(LstmWeights.of(network).predict(inputs), network.predict(inputs)[0], atol=1e-6)


def test_the_lstm_continues_a_series_at_its_own_pace():
    time = np.linspace(0, 1, 101)
    series = [(time * life, np.expm1(time) / np.expm1(1)) for life in np.linspace(0.7, 1.4, 9)]
    model = fit_lstm_series(series, NetworkOptions(), seed=0)
    for life in (0.8, 1.3):
        ahead, futures = model.futures(time[:60] * life, series[0][1][:60], 50, np.random.default_rng(0))
        assert np.interp(1, np.median(futures, axis=0), ahead) == pytest.approx(0.41 * life, rel=0.15)
