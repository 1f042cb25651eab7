"""Every signal gives finite values or a message."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.recording import recording_features

NOISE = np.random.default_rng(0).normal(size=2048)
GEAR = FeatureOptions(rpm=990, gear_teeth=24)


def extract(channels, rate=12_800, options=None):
    warnings = []
    return recording_features(channels, rate, options, warn=warnings.append), warnings


def test_integers_neither_overflow_nor_round():
    assert extract({"a": np.full(1000, 300, np.int16)})[0]["a_rms"] == 300
    found, _ = extract({"a": np.tile(np.array([-32768, 32767], np.int16), 500)})
    assert (found["a_peak"], found["a_peak_to_peak"], found["a_mean"]) == (32768, 65535, -0.5)


@pytest.mark.parametrize("level", [0.0, 0.1, -7e9])
def test_a_flat_signal_has_its_level_and_nothing_else(level):
    found, _ = extract({"a": np.full(999, level)}, options=GEAR)
    expected = {"a_mean": level, "a_rms": abs(level), "a_peak": abs(level), "a_crest_factor": 1}
    assert {name: value for name, value in found.items() if value} == (expected if level else {})
    assert "a_envelope_mesh" in found


@pytest.mark.parametrize("scale, offset", [(1e-90, 0), (1e90, 0), (1, 1e8)])
def test_shape_does_not_depend_on_unit_or_offset(scale, offset):
    plain = extract({"a": NOISE})[0]
    moved = extract({"a": NOISE * scale + offset})[0]
    for name in ("a_skewness", "a_kurtosis", "a_spectral_centroid", "a_spectral_kurtosis"):
        assert moved[name] == pytest.approx(plain[name], rel=1e-5)
    assert moved["a_std"] / scale == pytest.approx(plain["a_std"])


def test_one_sample_a_minute():
    found, _ = extract({"a": np.sin(2 * np.pi * np.arange(600) / 60)}, rate=1 / 60)
    assert found["a_spectral_centroid"] == pytest.approx(1 / 3600)


def test_a_few_missing_samples_leave_the_frequencies_in_place():
    tone = np.sin(2 * np.pi * np.arange(4096) / 32)
    tone[np.random.default_rng(1).choice(4096, 150, replace=False)] = np.nan
    tone[0] = np.inf
    found, warnings = extract({"a": tone}, options=FeatureOptions(window=4095))
    assert found["a_std"] == pytest.approx(np.nanstd(tone[1:]))
    assert found["a_spectral_centroid"] == pytest.approx(400, rel=0.001)
    assert not warnings


@pytest.mark.parametrize(
    "channels, rate, options, absent, reason",
    [
        ({"x": NOISE, "b": np.full(9, np.nan)}, 100, None, "b_rms", "'b' holds no numbers"),
        ({"x": np.where(NOISE > 1, np.nan, NOISE)}, 100, None, "x_packet_energy_8", "too many gaps"),
        ({"x": NOISE, "z": np.ones(64)}, 100, None, "x_energy_ratio", "flat or missing"),
        ({"x": NOISE}, None, None, "x_spectral_power", "--rate"),
        ({"x": NOISE[:16]}, 12_800, GEAR, "x_envelope_mesh", "shorter than one period"),
    ],
)
def test_what_cannot_be_had_is_left_out_with_a_reason(channels, rate, options, absent, reason):
    found, warnings = extract(channels, rate, options)
    assert "x_rms" in found and absent not in found
    assert len(warnings) == 1 and reason in warnings[0]


@pytest.mark.parametrize(
    "samples, rate, options, message",
    [
        (NOISE, 100, FeatureOptions(window=4096), "features.window is 4096 samples.*only 2048"),
        (NOISE[:3], 100, None, "3 samples are too few"),
        (NOISE * np.nan, 100, None, "holds no numbers"),
        (NOISE * 1e300, 100, None, "beyond calculation"),
        (NOISE.reshape(2, -1), 100, None, "one row of samples"),
        (NOISE, 0, None, "rate must be a positive"),
        (NOISE, 1 / 60, GEAR, "cannot show the mesh frequency of 396 Hz"),
        (NOISE, 1 / 60, FeatureOptions(rpm=100, flutes=3), "cannot show teeth passing"),
        (NOISE, None, GEAR, "needs the sampling rate"),
        (NOISE, 100, FeatureOptions(gear_teeth=3), "Set features.rpm"),
        (NOISE, 100, FeatureOptions(rpm=60, gear_teeth=3, envelope_band=(60, 90)), "below 50 Hz"),
        (NOISE, 100, FeatureOptions(wavelet="harr"), "Did you mean 'haar'"),
        (NOISE, 100, FeatureOptions(energy_ratios={"a": "b"}), "energy_ratios 'b'"),
    ],
)
def test_mistakes_are_named(samples, rate, options, message):
    with pytest.raises(InputError, match=message):
        extract({"a": samples}, rate, options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: FeatureOptions(window=0),
        lambda: FeatureOptions(rpm=float("nan")),
        lambda: FeatureOptions(envelope_band=(5, 1)),
        lambda: FeatureOptions(bearing=Bearing(8, 2, 12), bearing_orders=FaultOrders(3, 5, 4)),
        lambda: Bearing(8, 12, 2),
        lambda: Bearing(1, 2, 12),
        lambda: Bearing(8, 2, 12, 120),
        lambda: FaultOrders(3, -5, 4),
    ],
)
def test_impossible_settings_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=200)
@given(arrays(np.float64, st.integers(0, 80)), st.floats(1e-3, 1e7), st.sampled_from([None, 8, 33]))
def test_any_samples_give_finite_values_or_a_message(samples, rate, window):
    options = FeatureOptions(window=window, rpm=rate * 6, gear_teeth=2)
    try:
        found, _ = extract({"x": samples, "z": samples[::-1]}, rate, options)
    except InputError:
        return
    assert found and np.isfinite(list(found.values())).all()


def test_values_do_not_depend_on_memory_layout_or_other_channels():
    alone = extract({"a": NOISE})[0]
    column = np.stack([NOISE, NOISE * 2], axis=1)[:, 0]
    column.flags.writeable = False
    together = extract({"b": NOISE[:99], "a": column})[0]
    assert {name: together[name] for name in alone} == alone
