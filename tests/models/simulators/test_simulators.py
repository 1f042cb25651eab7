import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.errors import InputError
from wearcast.models.features.envelope import envelope_spectrum
from wearcast.models.simulators import SIMULATORS, ballscrew, gearbox, milling, simulate_fleet


@pytest.mark.parametrize("kind", SIMULATORS)
def test_a_life_follows_from_its_name_and_seed(kind):
    life = SIMULATORS[kind].life
    first = life("a", 1)
    again = life("a", 1)
    again.recording(9)  # the order of asking makes no difference
    np.testing.assert_equal(first.recording(3), again.recording(3))
    np.testing.assert_array_equal(first.wear, again.wear)
    assert len({first.failure_time, life("a", 2).failure_time, life("b", 1).failure_time}) == 3


@pytest.mark.parametrize("kind", SIMULATORS)
@pytest.mark.parametrize("seed", range(3))
def test_the_truth_agrees_with_each_outcome(kind, seed):
    fleet = simulate_fleet(kind, seed)
    level = SIMULATORS[kind].threshold or 1
    for life in fleet.history + fleet.in_service:
        assert np.all(np.diff(life.true_wear) >= 0)
        np.testing.assert_array_equal(life.true_wear >= level, life.true_rul == 0)
        assert (life.true_rul[-1] == 0) == (life.outcome == "failed")
    for life in fleet.in_service:
        assert life.outcome is None and np.isnan(life.wear).all()
    if SIMULATORS[kind].threshold:
        assert {life.outcome for life in fleet.history} == {"failed", "suspended"}
        for life in fleet.history:
            assert (np.nanmax(life.wear) >= level) == (life.outcome == "failed")
            assert np.isfinite(life.wear).mean() < 0.25


def test_harder_duty_shortens_a_screws_life():
    lives = [ballscrew.life(f"screw-{k}") for k in range(60)]
    duty = [np.mean(life.conditions["load"] * life.conditions["speed"]) for life in lives]
    assert stats.spearmanr(duty, [life.failure_time for life in lives]).statistic < -0.6
    assert all(life.conditions["load"].std() > 0 for life in lives)


def test_the_papers_screw_runs_at_constant_duty_and_wears_fastest_at_both_ends():
    life = ballscrew.life("a", steady=True, step=1.0, duration=550, samples=512)
    assert life.time.tolist() == list(range(551))
    assert set(life.conditions["load"]) == {150.3} and set(life.conditions["speed"]) == {1200}
    assert life.recording(0)["vibration"].shape == (512,)
    hourly = np.diff(life.true_wear)
    assert np.median(hourly[:15]) > 1.5 * np.median(hourly[100:200]) < np.median(hourly[450:])


@pytest.mark.parametrize("rig, feature", [(ballscrew, "vibration_rms"), (milling, "force_x_energy_ratio")])
def test_the_papers_feature_follows_wear_imperfectly(rig, feature):
    life = rig.life("a")
    assert 0.9 < stats.pearsonr(life.true_wear, life.as_life().sensors[feature]).statistic < 0.995


def test_the_mesh_line_is_flat_and_then_grows():
    life = gearbox.life("a")
    line = life.as_life().sensors["vibration_envelope_mesh"]
    healthy = line[life.true_wear == 0]
    assert len(healthy) > len(line) / 2 and healthy.std() < 0.1 * healthy.mean()
    assert line[-5:].mean() > 4 * healthy.mean()
    last = life.recording(len(line) - 1)["vibration"]
    hz, amplitudes = envelope_spectrum(last, gearbox.RATE, gearbox.FEATURES.envelope_band)
    assert hz[np.argmax(amplitudes)] == pytest.approx(396, abs=hz[1])


def test_an_unknown_simulator_is_named():
    with pytest.raises(InputError, match="Did you mean 'gearbox'"):
        simulate_fleet("gearbx")
