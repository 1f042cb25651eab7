"""Each feature against a closed form or an independent library."""

import numpy as np
import pytest
import pywt
from scipy import signal, stats

from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.envelope import envelope, envelope_spectrum, line_amplitude
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.recording import recording_features

RATE = 25_600.0
TIME = np.arange(25_600) / RATE


def sine(hz, size=1.0):
    return size * np.sin(2 * np.pi * hz * TIME)


def features(samples, **options):
    found = recording_features({"a": samples}, RATE, FeatureOptions(**options))
    return {name.removeprefix("a_"): value for name, value in found.items()}


def lopsided_noise(count):
    return 5 + signal.lfilter([1], [1, -0.6], np.random.default_rng(count).exponential(size=count))


def test_a_sine_has_its_closed_forms():
    expected = {
        "mean": 1,
        "variance": 2,
        "std": 2**0.5,
        "rms": 3**0.5,
        "skewness": 0,
        "kurtosis": 1.5,
        "peak": 3,
        "peak_to_peak": 4,
        "crest_factor": 3**0.5,
        # The Hann taper spreads the line over three bins of 25 Hz, in the shares 1/6, 2/3 and 1/6.
        "spectral_centroid": 800,
        "spectral_spread": 25 / 3**0.5,
        "spectral_skewness": 0,
        "spectral_kurtosis": 3,
        "rms_frequency": (800**2 + 25**2 / 3) ** 0.5,
        "spectral_power": 2 * (800**2 + 25**2 / 3),
    }
    found = features(1 + sine(800, 2))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("count", [9, 333, 1024, 2560, 5001])
def test_moments_in_time_and_frequency_match_scipy(count):
    samples = lopsided_noise(count)
    hz, density = signal.welch(samples, RATE, nperseg=min(1024, count))
    spectrum = stats.rv_discrete(values=(np.arange(len(hz)), density / density.sum()))
    centre, variance, skewness, excess = spectrum.stats(moments="mvsk")
    expected = {
        "mean": samples.mean(),
        "variance": samples.var(),
        "rms": np.sqrt(np.mean(samples**2)),
        "skewness": stats.skew(samples),
        "kurtosis": stats.kurtosis(samples, fisher=False),
        "peak": np.abs(samples).max(),
        "peak_to_peak": np.ptp(samples),
        "spectral_centroid": centre * hz[1],
        "spectral_spread": np.sqrt(variance) * hz[1],
        "spectral_skewness": skewness,
        "spectral_kurtosis": excess + 3,
        "rms_frequency": np.sqrt(np.average(hz**2, weights=density)),
        "spectral_power": np.sum(hz**2 * density) * hz[1],
    }
    found = features(samples)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-8)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5", "db20", "bior3.5"])
@pytest.mark.parametrize("count", [8, 13, 333, 2560])
def test_wavelet_energies_match_pywavelets(wavelet, count):
    samples = lopsided_noise(count)
    centred = samples - samples.mean()
    packets = pywt.WaveletPacket(centred, wavelet, "periodization", maxlevel=3).get_level(3, "freq")
    levels = max(1, pywt.dwt_max_level(count, wavelet))
    details = pywt.wavedec(centred, wavelet, "periodization", level=levels)[1:]
    found = features(samples, wavelet=wavelet)
    energies = [found[f"packet_energy_{band}"] for band in range(1, 9)]
    assert energies == pytest.approx([np.sum(node.data**2) / count for node in packets], rel=1e-9)
    assert found["wavelet_energy"] == pytest.approx(max(np.sum(d**2) for d in details) / count, rel=1e-9)


@pytest.mark.parametrize("band", range(8))
def test_packets_rise_in_frequency_and_share_out_the_variance(band):
    found = features(sine((band + 0.5) * RATE / 16))
    energies = [found[f"packet_energy_{k}"] for k in range(1, 9)]
    assert np.argmax(energies) == band
    assert sum(energies) == pytest.approx(0.5)


def test_wavelet_energy_of_a_cutter_is_that_of_the_tooth_passing_band():
    samples = sine(560) + sine(4500, 5)
    assert features(samples, wavelet="db20")["wavelet_energy"] == pytest.approx(12.5, rel=0.01)
    cutter = features(samples, wavelet="db20", rpm=11_200, flutes=3)
    assert cutter["wavelet_energy"] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("x, z", [("force_x", "force_z"), ("Fx", "Fz"), ("X axis", "Z axis"), ("x", "z")])
def test_energy_ratio_pairs_x_with_z(x, z):
    found = recording_features({x: sine(500, 6), z: sine(500, 2), "max": sine(9), "maz": sine(9)}, RATE)
    ratios = {name: value for name, value in found.items() if name.endswith("ratio")}
    assert ratios == pytest.approx({f"{x}_energy_ratio": 9})


def test_energy_ratio_of_named_channels():
    options = FeatureOptions(energy_ratios={"feed": "axial"})
    found = recording_features({"feed": sine(500), "axial": sine(500, 2)}, RATE, options)
    assert found["feed_energy_ratio"] == pytest.approx(0.25)


def test_windows_are_averaged_and_the_remainder_is_unused():
    samples = lopsided_noise(2600)
    each = [features(samples[start : start + 500]) for start in range(0, 2500, 500)]
    expected = {name: np.mean([window[name] for window in each]) for name in each[0]}
    assert features(samples, window=500) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1000, 1001])
def test_envelope_matches_the_hilbert_transform(count):
    samples = lopsided_noise(count)
    assert envelope(samples, RATE) == pytest.approx(np.abs(signal.hilbert(samples - samples.mean())))


@pytest.mark.parametrize("hz", [396, 396.25, 396.5, 401])
def test_a_line_reads_the_same_between_bins_and_with_slip(hz):
    spectrum = envelope_spectrum((1 + sine(hz, 0.4)) * sine(4000, 2), RATE)
    assert line_amplitude(*spectrum, 396) == pytest.approx(0.8, rel=0.015)


def test_envelope_features_find_the_modulation_in_their_band():
    bearing = Bearing(8, 2, 12, 15)
    samples = (1 + sine(116.1, 0.5)) * sine(4000) + (1 + sine(600, 0.2)) * sine(9000)
    found = features(samples, rpm=1500, bearing=bearing, gear_teeth=24, envelope_band=(3000, 5000))
    assert found["envelope_inner"] == pytest.approx(0.5, rel=0.02)
    assert max(found[f"envelope_{name}"] for name in ("outer", "element", "cage", "mesh")) < 0.001
    found = features(samples, rpm=1500, gear_teeth=24, envelope_band=(8000, 10_000))
    assert found["envelope_mesh"] == pytest.approx(0.2, rel=0.02)


def test_a_recordings_own_speed_wins():
    options = FeatureOptions(rpm=600, bearing_orders=FaultOrders(3, 5, 4))
    found = recording_features({"a": (1 + sine(60, 0.5)) * sine(4000)}, RATE, options, rpm=1200)
    assert found["a_envelope_outer"] == pytest.approx(0.5)


def test_bearing_frequencies():
    expected = {"outer": 83.9012, "inner": 116.0988, "element": 2 * 73.0562, "cage": 10.4877}
    assert Bearing(8, 2, 12, 15).orders.frequencies(rpm=1500) == pytest.approx(expected, abs=1e-4)
