"""Severity and gear indicators against closed forms, simulated pitting and real gears."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

import wearcast
from wearcast.models.features.envelope import amplitude_spectrum
from wearcast.models.features.gears import gear_features, shaft_averages
from wearcast.models.features.na4 import with_na4
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.recording import recording_features
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.severity import zone_of
from wearcast.models.features.tachometer import rotation_of
from wearcast.models.simulators import gearbox

PER_TURN = 512
TURNS = np.arange(PER_TURN * 82 + 1) / PER_TURN
STEADY = Rotation.steady(len(TURNS), PER_TURN)
PITTED = FeatureOptions(gears=((gearbox.TEETH, 41),), tacho="tacho")


def tone(order, size=1.0):
    return size * np.cos(2 * np.pi * order * TURNS)


def velocity(tones, seconds=2.0, unit="m/s2", rate=5120, warn=lambda text: None):
    time = np.arange(int(seconds * rate)) / rate
    signal = 9.8 + sum(size * np.sin(2 * np.pi * hz * time + 1) for hz, size in tones.items())
    return recording_features({"x": signal}, rate, FeatureOptions(acceleration_unit=unit), warn=warn).get(
        "x_velocity_rms"
    )


@pytest.mark.parametrize(("hz", "seconds"), [(12.3, 2), (49.7, 2), (990, 2), (30, 0.1), (333, 0.1)])
def test_the_velocity_of_a_sine_is_its_acceleration_over_its_angular_frequency(hz, seconds):
    exact = 1000 * 3 / (2 * np.pi * hz) / np.sqrt(2)
    assert velocity({hz: 3}, seconds) == pytest.approx(exact, rel=0.002)
    assert velocity({hz: 3}, seconds, "g") == pytest.approx(9.80665 * exact, rel=0.002)


def test_velocities_add_as_squares_within_the_band_only():
    inside = np.hypot(velocity({25: 1}), velocity({400: 8}))
    assert velocity({25: 1, 400: 8, 3.3: 2, 1800: 50}) == pytest.approx(inside, rel=0.002)
    said = []
    assert velocity({50: 1}, 0.05, warn=said.append) is velocity({50: 1}, rate=1500, warn=said.append) is None
    assert len(said) == 2 and all("velocity_band" in text for text in said)
    assert velocity({12: 1}, 0.1, warn=said.append) and "unsure" in said[-1]
    assert [zone_of(speed, (1.4, 2.8, 4.5)) for speed in (1, 1.4, 3, 9)] == list("ABCD")


def test_each_shafts_average_keeps_its_own_lines_only():
    signal = tone(20, 2) + tone(1, 0.5) + tone(7, 0.3) + tone(5 * 20 / 41, 0.4)
    first, second = shaft_averages(signal, STEADY, [(20, 41)])
    assert (first.turns, second.turns, first.teeth, second.teeth) == (82, 40, (20,), (41,))
    for shaft, lines in ((first, {1: 0.5, 7: 0.3, 20: 2}), (second, {5: 0.4, 41: 2})):
        exact = np.zeros(len(shaft.amplitudes))
        exact[list(lines)] = list(lines.values())
        np.testing.assert_allclose(shaft.amplitudes, exact, atol=2e-3)
    assert (first.residual.std(), second.residual.std()) == pytest.approx(
        (0.3 / 2**0.5, 0.4 / 2**0.5), rel=0.01
    )


def test_indicators_have_their_closed_forms():
    modulated = (1 + 0.4 * tone(1)) * tone(21, 2)  # sidebands of 0.4 each
    plain = gear_features(modulated, STEADY, [(21, 41)], print)
    assert plain["shaft1_fm0"] == pytest.approx(np.ptp(modulated) / 2, rel=0.005)
    assert (plain["mesh1_1x"], plain["shaft1_sidebands"]) == pytest.approx((2, 0.4), rel=0.005)
    assert plain["shaft1_residual_kurtosis"] == pytest.approx(1.5**2, rel=0.01)  # of a product of two sines
    found = gear_features(modulated + tone(9, 0.5) + tone(42, 0.7), STEADY, [(21, 41)], print)
    assert (found["shaft1_fm4"], found["mesh1_2x"]) == pytest.approx((1.5, 0.7), rel=0.005)

    life = {
        "x_na4": np.zeros(3),
        "x_residual_rms": np.array([1, 1, 2.0]),
        "x_residual_kurtosis": np.full(3, 3.0),
    }
    np.testing.assert_allclose(with_na4(life)["x_na4"], [3, 3, 3 * 4**2 / 2**2])


def test_indicators_rise_with_simulated_pitting_at_a_varying_speed(tmp_path):
    damages = [0] * 12 + [0.05, 0.1, 0.2, 0.4, 1]
    (tmp_path / "gear").mkdir()
    for age, damage in enumerate(damages):
        np.savez(tmp_path / f"gear/{age}.npz", rate=gearbox.RATE, **gearbox.pitted(damage, age, 0.2))
    settings = {"features": {"gears": PITTED.gears, "tacho": "tacho"}}
    table = wearcast.features(tmp_path, settings=settings)
    sound = table[:12]
    local = table[12:16]
    spread = table.iloc[-1]
    for name in ("fm0", "fm4", "na4", "sidebands", "residual_rms"):
        column = f"vibration_shaft1_{name}"
        assert local[column].is_monotonic_increasing and local[column].iloc[-1] > 1.5 * sound[column].max()
    assert spread["vibration_shaft1_fm4"] < local["vibration_shaft1_fm4"].max() / 2
    assert spread["vibration_shaft1_na4"] > 100 * sound["vibration_shaft1_na4"].max()
    assert table["vibration_shaft2_fm4"].max() < 5  # the other gear is sound
    in_life = wearcast.check(tmp_path, format="snapshots", settings=settings)._dataset.fleet[0].sensors
    np.testing.assert_allclose(in_life["vibration_shaft1_na4"], table["vibration_shaft1_na4"])


def test_without_a_tachometer_the_mesh_line_gives_the_angle():
    channels = gearbox.pitted(0.3, speeding_up=0.005)
    exact = recording_features(channels, gearbox.RATE, PITTED)
    options = replace(PITTED, tacho=None, rpm=1000)
    said = []
    found = recording_features({"vibration": channels["vibration"]}, gearbox.RATE, options)
    for name in ("vibration_mesh1_3x", "vibration_shaft1_fm4"):
        assert found[name] == pytest.approx(exact[name], rel=0.1)
    noise = {"vibration": np.random.default_rng(0).normal(size=25_600)}
    assert "vibration_mesh1_1x" not in recording_features(noise, gearbox.RATE, options, warn=said.append)
    assert "no clear mesh line" in said[0]


def test_the_gearbox_templates_pitting_raises_them_too():
    life = gearbox.life("gearbox-01")
    options = replace(gearbox.FEATURES, gears=((gearbox.TEETH, 24),))
    late = np.flatnonzero(life.true_wear > 0)[::3]
    rows = [recording_features(life.recording(k), life.rate, options) for k in late]
    for name in ("fm0", "sidebands", "residual_rms"):
        assert spearmanr(life.true_wear[late], [row[f"vibration_shaft1_{name}"] for row in rows])[0] > 0.7


@pytest.mark.parametrize("name", ["sound", "damaged"])
def test_real_mesh_lines_fall_on_orders_32_and_16(real_data, name):
    record = np.load(real_data / "gears" / f"{name}.npz")
    rate = record["rate"].item()
    stages = [(32, 96), (48, 80)]
    rotation = rotation_of("tacho", record["tacho"], rate, 10, 1800, pytest.fail)
    spectra = [
        amplitude_spectrum(rotation.resample(1.0 * record[c]), rotation.per_turn) for c in ("input", "output")
    ]
    orders = spectra[0][0]
    amplitudes = spectra[0][1] + spectra[1][1]
    for mesh in (16, 32):
        near = (
            np.abs(orders - mesh) < 0.15
        )  # the middle shaft's sidebands, a third of an order off, are as strong
        assert orders[near][amplitudes[near].argmax()] == pytest.approx(mesh, abs=0.01)
        assert amplitudes[near].max() > 4 * np.median(amplitudes[near])
    shafts = wearcast.synchronous_averages(record["output"], rate, stages, tacho=record["tacho"], pulses=10)
    assert [(one.teeth, one.turns) for one in shafts] == [((32,), 118), ((96, 48), 39), ((80,), 23)]
    with pytest.raises(wearcast.InputError, match="Give a tachometer"):
        wearcast.synchronous_averages(record["output"], rate, stages, rpm=1800)
