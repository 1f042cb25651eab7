"""The shaft's angle from a tachometer or from vibration, and resampling by it."""

import numpy as np
import pytest

from support.warping import pulses_at
from wearcast import InputError
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.recording import recording_features
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.speed_search import follow_shaft
from wearcast.models.features.tachometer import UnusableTachometer, rotation_of

RATE = 8000.0
RPM = np.linspace(1200, 1500, 40_000)
TURNS = np.cumsum(RPM) / 60 / RATE
NOISE = np.random.default_rng(0).normal(size=len(RPM))


def read(signal, pulses=1, name="tacho", hint=None):
    said = []
    return rotation_of(name, signal, RATE, pulses, hint, said.append), " ".join(said)


def slip(rotation):
    """The widest error of the angle, in turns."""
    return np.ptp(np.interp(rotation.places, np.arange(len(TURNS)), TURNS) - rotation.turns)


@pytest.mark.parametrize(
    ("name", "signal", "pulses"),
    [
        ("tacho", pulses_at(TURNS), 1),
        ("tacho", pulses_at(TURNS, 10) + 0.2 * NOISE, 10),
        ("keyphasor", -10 - 2.0 * (TURNS % 1 < 0.01), 1),
        ("sine", np.sin(2 * np.pi * TURNS) + 0.03 * NOISE, 1),
        ("uneven", pulses_at(TURNS + 0.015 * np.sin(2 * np.pi * TURNS), 4), 4),
        ("speed", pulses_at(TURNS), 1),
        ("rpm", RPM + 3 * NOISE, 1),
        ("speed (Hz)", RPM / 60, 1),
        ("ch3", RPM, 1),
    ],
)
def test_the_angle_is_read_from_pulses_or_speed(name, signal, pulses):
    rotation, said = read(signal, pulses, name)
    assert slip(rotation) < 0.03 and not said
    assert rotation.rpm(RATE) == pytest.approx(1350, rel=0.005)
    assert rotation.rpm_range(RATE) == pytest.approx((1200, 1500), rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_missed_and_doubled_pulses_are_mended_and_counted(seed):
    rng = np.random.default_rng(seed)
    chosen = rng.choice(np.arange(3, 108), 12, replace=False)
    signal = pulses_at(TURNS) * ~np.isin(TURNS.astype(int), chosen[:7])
    for turn in chosen[7:]:
        signal[np.searchsorted(TURNS, turn + rng.uniform(0.35, 0.9))] = rng.choice([5, 50])
    rotation, said = read(signal)
    assert slip(rotation) < 0.01
    assert "7 missed and 5 extra" in said


def test_what_cannot_be_mended_is_reported():
    rotation, said = read(pulses_at(TURNS) * ((TURNS < 20) | (TURNS > 40)))
    assert slip(rotation) < 0.01 and "only that part is used" in said
    assert "2 times the stated speed" in read(pulses_at(TURNS, 2), hint=1350)[1]
    assert "a start or a stop" in read(RPM * np.linspace(0, 3, len(RPM)).clip(0, 1), name="rpm")[1]
    for dead in (NOISE, 5 + 0.01 * NOISE, np.zeros(1000), pulses_at(TURNS)[:500]):
        with pytest.raises(UnusableTachometer, match="'tacho'"):
            read(dead)


def test_resampling_gives_the_exact_tone_and_keeps_aliases_out():
    rotation = Rotation(np.arange(0.0, len(TURNS), 50), TURNS[::50] - TURNS[0])
    even = rotation.resample(np.sin(2 * np.pi * 120 * (TURNS - TURNS[0])), 400)
    exact = np.sin(2 * np.pi * 120 * np.arange(len(even)) / 400)
    np.testing.assert_allclose(even[50:-50], exact[50:-50], atol=1e-3)
    assert np.abs(rotation.resample(np.sin(2 * np.pi * 120 * TURNS), 100)[50:-50]).max() < 1e-3


def test_without_a_tachometer_a_shaft_harmonic_is_followed_or_the_variation_is_told():
    shaft = sum(np.sin(2 * np.pi * k * TURNS + k) / k for k in (1, 2, 3, 5))
    followed = follow_shaft(shaft + NOISE, 400)
    assert slip(followed.rotation) < 0.05 and followed.variation == pytest.approx(0.23, abs=0.03)
    others = sum(np.sin(2 * np.pi * order * TURNS) for order in (11.3, 17.6, 23.2))
    assert follow_shaft(others + NOISE, 400).is_lost
    steady = np.sin(2 * np.pi * np.arange(len(NOISE)) / 400)
    assert follow_shaft(NOISE, 400).variation == follow_shaft(steady + NOISE, 400).variation == 0


def test_features_follow_the_shaft():
    ringing = (1 + 0.5 * np.cos(2 * np.pi * 3.6 * TURNS)) * np.sin(
        2 * np.pi * 2500 * np.arange(len(RPM)) / RATE
    )
    channels = {"x": ringing + 0.3 * np.sin(4 * np.pi * TURNS), "Tacho": pulses_at(TURNS)}
    options = FeatureOptions(
        bearing_orders=FaultOrders(3.6, 5.4, 4.7), envelope_band=(2000, 3000), tacho="tacho"
    )
    found = recording_features(channels, RATE, options)
    assert [found[name] for name in ("x_envelope_outer", "x_order_2x", "tacho_rpm")] == pytest.approx(
        [0.5, 0.3, 1350], rel=0.02
    )
    assert "Tacho_rms" not in found
    said = []
    stopped = recording_features(channels | {"Tacho": 0 * TURNS}, RATE, options, warn=said.append)
    assert "x_rms" in stopped and "x_envelope_outer" not in stopped and "tachometer" in said[0]
    with pytest.raises(InputError, match="tachometer channel"):
        recording_features({"x": ringing}, RATE, options)
