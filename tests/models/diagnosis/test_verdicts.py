"""Verdicts on simulated machines."""

from dataclasses import replace

import numpy as np
import pytest

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.diagnose import diagnose
from wearcast.models.diagnosis.fleet import likely_fault
from wearcast.models.diagnosis.peaks import find_peaks
from wearcast.models.diagnosis.result import METHODS
from wearcast.models.diagnosis.simulation import DISTURBANCES, SimulatedMachine
from wearcast.models.diagnosis.spectra import Pieces, whole_band
from wearcast.models.features.bearing import Bearing, FaultOrders

ORDERS = Bearing(9, 7.94, 39.04).orders
MACHINE = SimulatedMachine(ORDERS, rpm=1470, rate=8000, seconds=4)
TIME = np.arange(32_000) / 8000


def examine(signal, machine=MACHINE, speed_error=0.0, **options):
    return diagnose(signal, machine.rate, machine.rpm * (1 + speed_error), machine.orders, **options)


def strikes(hz, depth=1.0):
    """A resonance struck with no jitter at all, in a little noise. Written apart from the simulator."""
    since = TIME % (1 / hz)
    ringing = np.exp(-700 * since) * np.sin(2 * np.pi * 2500 * since)
    return depth * ringing + np.random.default_rng(0).normal(0, 0.1, len(TIME))


@pytest.mark.parametrize("fault", ["outer", "inner", "element", "cage"])
@pytest.mark.parametrize(
    "machine",
    [
        replace(MACHINE, slip=-0.025),
        SimulatedMachine(Bearing(17, 8.4, 71.5, 15.2).orders, rpm=410, rate=5120, seconds=12, slip=-0.01),
        SimulatedMachine(Bearing(8, 7.92, 34.55).orders, rpm=5300, rate=48_000, seconds=1, wander=0.002),
    ],
)
def test_each_defect_is_named_and_placed(machine, fault):
    diagnosis = examine(machine.record(fault, snr_db=0, disturbances=["shaft"]), machine)
    assert [evidence.fault for evidence in diagnosis.evidence] == [fault] == [diagnosis.fault]
    true_hz = machine.orders.frequencies(machine.rpm)[fault] * (1 + machine.slip)
    assert diagnosis.evidence[0].found_hz == pytest.approx(true_hz, rel=0.004)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_tells_a_defect_from_noise(method):
    machine = replace(MACHINE, seconds=2)
    assert examine(machine.record("outer", snr_db=8), method=method).fault == "outer"
    assert examine(machine.record(), method=method).fault == "none"


@pytest.mark.parametrize("disturbances", [*([name] for name in DISTURBANCES), DISTURBANCES])
def test_a_sound_bearing_in_a_noisy_machine_raises_no_alarm(disturbances):
    for seed in range(3):
        assert examine(MACHINE.record(disturbances=disturbances, seed=seed)).fault == "none"


@pytest.mark.parametrize("hz", [ORDERS.outer * 24.5, 1000.0, 1234.567])
@pytest.mark.parametrize("rounded", [False, True])
def test_a_pure_tone_is_neither_a_defect_nor_clipped(hz, rounded):
    tone = 30_000 * np.sin(2 * np.pi * hz * TIME)
    diagnosis = examine(np.round(tone) if rounded else tone)
    assert diagnosis.fault == "none"
    assert not any("clipped" in warning for warning in diagnosis.warnings)


@pytest.mark.parametrize("seed", [4, 10, 100])
def test_the_echoes_of_a_few_huge_knocks_are_no_defect(seed):
    assert diagnose(np.random.default_rng(seed).standard_cauchy(24_000), 12_000, 1797, ORDERS).fault == "none"


def test_two_tones_that_beat_at_a_fault_frequency_are_no_defect():
    beating = sum(np.sin(2 * np.pi * hz * TIME) for hz in (2000, 2000 + ORDERS.outer * 24.5))
    assert examine(10 * beating + MACHINE.record()).fault == "none"


def test_strikes_without_jitter_are_found():
    assert examine(strikes(ORDERS.inner * 24.5)).fault == "inner"


def test_a_fault_line_is_told_from_the_shaft_harmonic_beside_it():
    machine = replace(MACHINE, orders=FaultOrders(3.053, 4.947, 3.987))
    unbalance = np.sin(2 * np.pi * 24.5 * TIME)
    # Stated 1.7% slow, the calculated outer race line falls right on three times the true speed.
    vanes = examine(strikes(3 * 24.5) + unbalance, machine, speed_error=-0.017)
    assert vanes.fault == "none"
    assert "cannot be told from a shaft harmonic" in vanes.warnings[0]
    assert examine(strikes(3.053 * 24.5) + unbalance, machine, speed_error=-0.017).fault == "outer"


def test_a_harmonic_of_a_slower_source_is_no_defect():
    assert examine(strikes(ORDERS.outer * 24.5 / 5, depth=3)).fault == "none"


def test_twice_the_mains_frequency_is_no_defect():
    machine = replace(MACHINE, rpm=60 * 100.5 / ORDERS.outer)
    assert examine(strikes(100), machine).fault == "none"
    assert examine(strikes(101), machine).fault == "outer"


def test_a_nameplate_speed_is_corrected_from_the_recording():
    diagnosis = examine(MACHINE.record("inner", disturbances=["shaft"]), speed_error=0.04)
    assert (diagnosis.fault, diagnosis.rpm_measured) == ("inner", True)
    assert diagnosis.rpm == pytest.approx(1470, rel=0.001)
    sidebands = [line.hz - diagnosis.evidence[0].found_hz for line in diagnosis.evidence[0].sidebands]
    assert {-1, 1} <= {round(offset / 24.5) for offset in sidebands}


def test_a_wrong_geometry_gets_a_hint_not_a_fault():
    diagnosis = examine(strikes(6.4 * 24.5))
    assert diagnosis.fault == "none"
    assert "check the speed, the rate and the geometry" in diagnosis.warnings[0]


def test_two_defects_are_both_reported():
    both = MACHINE.record("outer", 6, seed=1) + MACHINE.record("inner", 6, seed=2)
    assert {evidence.fault for evidence in examine(both).evidence} == {"outer", "inner"}


def test_frequencies_too_close_to_tell_apart_are_said_to_be():
    machine = replace(MACHINE, orders=FaultOrders(3.58, 5.42, 3.59))
    diagnosis = examine(machine.record("outer"), machine)
    assert diagnosis.fault == "outer"
    assert "which part is less sure" in diagnosis.warnings[0]


def test_units_and_offset_do_not_matter():
    signal = MACHINE.record("outer")
    depths = [examine(scale * (signal + 50)).evidence[0].depth for scale in (1e-200, 1, 1e200)]
    assert depths[0] == depths[1] == depths[2]


def test_a_long_recording_is_averaged_in_pieces():
    machine = replace(MACHINE, seconds=50, wander=0.003)
    diagnosis = examine(machine.record("inner", snr_db=6), machine)
    assert diagnosis.fault == "inner"
    assert diagnosis.spectrum_hz[1] > 1 / 50  # coarser than the whole length would give


def test_clipping_is_counted():
    signal = MACHINE.record("outer", snr_db=6)
    diagnosis = examine(np.clip(signal, -5, 5))
    assert diagnosis.fault == "outer"
    assert f"clipped: {np.count_nonzero(np.abs(signal) >= 5)} samples" in diagnosis.warnings[0]


@pytest.mark.parametrize("limit", [1e-9, 0.6])
def test_an_overloaded_recording_is_not_judged(limit):
    diagnosis = examine(np.clip(np.sin(np.pi * ORDERS.outer * 24.5 * TIME + 1), -limit, limit))
    assert (diagnosis.fault, diagnosis.conclusive) == ("none", False)
    assert "clipped" in diagnosis.reason


def test_an_element_hidden_on_a_shaft_harmonic_is_not_blamed_on_the_cage():
    machine = replace(MACHINE, orders=FaultOrders(3.053, 4.947, 3.995), jitter=0)
    assert examine(machine.record("element", snr_db=30), machine).fault == "none"


@pytest.mark.parametrize("seed", range(4))
def test_a_cages_ninth_harmonic_is_not_an_outer_race(seed):
    machine = replace(MACHINE, jitter=0.005, seconds=8)
    assert [each.fault for each in examine(machine.record("cage", 3, seed=seed), machine).evidence] == [
        "cage"
    ]


def test_a_short_recording_is_not_called_healthy():
    diagnosis = examine(MACHINE.record()[:2000])
    assert (diagnosis.fault, diagnosis.conclusive) == ("none", False)
    assert "too short" in diagnosis.reason


@pytest.mark.parametrize(
    ("signal", "rate", "rpm", "message"),
    [
        (TIME[:500], 8000, 1470, "too short for 1470 rpm"),
        ([], 8000, 1470, "too short"),
        (np.ones(9000), 8000, 1470, "constant"),
        (np.append(TIME, np.nan), 8000, 1470, "1 missing"),
        (np.ones((9000, 2)), 8000, 1470, "one channel"),
        (["a"], 8000, 1470, "numbers"),
        (TIME, 8, 1470, "too low"),
        (TIME, 8000, 0, "shaft speed"),
        (TIME, float("nan"), 1470, "sampling rate"),
    ],
)
def test_unusable_input_is_refused(signal, rate, rpm, message):
    with pytest.raises(InputError, match=message):
        diagnose(signal, rate, rpm, ORDERS)


@pytest.mark.parametrize("pieces", [1, 10])
def test_scores_of_noise_are_no_higher_than_a_normal_law_says(pieces):
    noise = np.random.default_rng(0).standard_normal((pieces, 60_000))
    spectrum = whole_band(Pieces(noise, rate=60_000, shaft_hz=300, top_order=40), "", list(noise))
    lines = find_peaks(spectrum)[0]
    # 0.135% of normal values lie above 3, and the spectrum has about two looks in each of its 12,000 bins.
    assert 5 <= np.count_nonzero(lines.score > 3) <= 2 * 12_000 * 0.00135


def test_depth_is_that_of_the_modulation():
    carrier = (1 + 0.25 * np.cos(2 * np.pi * 50 * TIME)) * np.sin(2 * np.pi * 2000 * TIME)
    spectrum = whole_band(Pieces(carrier[None], 8000, shaft_hz=10, top_order=20), "", [carrier])
    assert spectrum.amplitude.max() == pytest.approx(0.25, rel=1e-3)
    assert spectrum.orders[spectrum.amplitude.argmax()] == pytest.approx(5)


def test_a_fleets_short_snapshots_are_pooled():
    machine = replace(MACHINE, rate=20_000, seconds=0.125)
    dead = np.zeros(2500)
    recordings = [
        {"x": machine.record(seed=seed), "y": machine.record("outer", -3, seed=seed), "z": dead}
        for seed in range(30)
    ]
    fault, reason = likely_fault(recordings, 20_000, 1470, ORDERS)
    assert fault == "outer"
    assert "Channel y." in reason
    assert "Channel z was left out" in reason
    sound = [{"x": each["x"]} for each in recordings]
    assert likely_fault(sound, 20_000, 1470, ORDERS)[0] == "none"
    for unusable in ([], [{}], sound[:1], [{"x": dead}], [*sound, {"x": np.arange(9.0)}]):
        assert likely_fault(unusable, 20_000, 1470, ORDERS)[0] == "unknown"


def test_old_recordings_do_not_dilute_a_new_defect():
    machine = replace(MACHINE, seconds=13)
    recordings = [{"x": machine.record()}] * 29 + [{"x": machine.record("inner", -3)}]
    assert likely_fault(recordings, 8000, 1470, ORDERS)[0] == "inner"
