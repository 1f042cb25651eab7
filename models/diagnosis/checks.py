"""What an analyst asks of a harmonic series before calling it a defect."""

import math

import numpy as np

from wearcast.models.core.arrays import Bools
from wearcast.models.diagnosis.machine import SPEED_TOLERANCE, Machine
from wearcast.models.diagnosis.peaks import CLEAR, Peaks
from wearcast.models.diagnosis.series import HARMONICS, SLIP, SMEAR, Series

FALSE_ALARM = 1e-4  # the chance that noise passes, over every band, width and fault together
SECOND_LINE = 1e-4  # the chance that noise lends harmonics to a lone line, in one spectrum
# Sound bearings modulate their noise a little as the elements pass the load zone, and a long recording makes
# that significant. Impacts modulate deeply, or across much of the frequency range.
DEEP = 0.3
BROAD = 0.1
FINEST_COMB = 32


def is_significant(series: Series, searches: int) -> bool:
    """Noise does not explain it, and it is a series: one line alone may be any two tones beating."""
    lines_needed = 3 if series.fault == "cage" else 2
    return (
        series.chance * searches < FALSE_ALARM
        and series.chance_of_rest < SECOND_LINE
        and len(series.harmonics) >= lines_needed
        and series.amplitudes[0] >= series.amplitudes.max() / 3
    )


def depth_needed(series: Series) -> float:
    """How deep a modulation counts as impacts. The less like a textbook defect, the more is asked."""
    below, above = SLIP[series.fault]
    is_typical = len(series.harmonics) >= 3 and 2 / 3 * below <= series.offset <= 2 / 3 * above
    needed = DEEP
    if is_typical and series.fault != "cage":
        needed = min(DEEP, BROAD / math.sqrt(series.spectrum.share))
    # The tones of a sound bearing, from waviness and ball pass, beat at the fault frequencies too.
    return 2 * needed if series.spectrum.has_tones else needed


def stands_alone(series: Series, everything: Peaks, machine: Machine) -> bool:
    """It is no chance alignment in a crowded spectrum, nor part of something else."""
    return not (
        _is_shaft_shoulder(series, machine)
        or _is_outshone(series, machine)
        or _is_in_finer_comb(series, everything, machine)
    )


def hides_an_element(series: Series, element_order: float) -> bool:
    """Cage lines that fade before a strong element line are its doing, even if it is on a shaft harmonic."""
    top = series.spectrum.around(element_order, SLIP["element"][1] * element_order).max(initial=0)
    return series.fault == "cage" and top > max(series.amplitudes.max() / 2, 3 * series.amplitudes[-1])


def is_cage_harmonic(series: Series, cage: Series) -> bool:
    """A struck cage has harmonics everywhere, one of them at the outer race frequency exactly."""
    spectrum = series.spectrum
    reach = 2 * series.peaks.blur + SMEAR * series.order
    number = round(series.order / cage.order)
    if series.fault == "cage" or abs(series.order - number * cage.order) > reach:
        return False
    teeth = [spectrum.around((number + step) * cage.order, reach).max(initial=0) for step in range(-4, 5)]
    return bool(np.median(teeth) >= teeth[4] / 2)


def family(series: Series, peaks: Peaks, machine: Machine, mirrored: bool = False) -> Bools:
    """Which of `peaks` are harmonics of the series, or their sidebands."""
    numbers = np.arange(-2 * HARMONICS if mirrored else 0, 2 * HARMONICS + 1)
    distance = peaks.order[:, None] - numbers * series.order
    reach = (peaks.blur + series.peaks.blur) * (1 + np.abs(numbers) / 4)
    if series.fault == "cage":
        return np.any(np.abs(distance) <= reach, axis=1)
    if series.fault == "element":  # odd multiples of the spin itself belong too
        distance = peaks.order[:, None] - numbers * series.order / 2
    spacing = series.spacing or machine.speed
    steps = np.round(distance / spacing)
    slack = 0.02 * spacing if series.fault == "element" else machine.tolerance
    return np.any(
        (np.abs(distance - steps * spacing) <= reach + slack * np.abs(steps)) & (np.abs(steps) <= 6), axis=1
    )


def _is_shaft_shoulder(series: Series, machine: Machine) -> bool:
    """A changing load spreads a shaft harmonic, and puts smaller peaks right beside it."""
    harmonic = round(series.order / machine.speed) * machine.speed
    if abs(series.order - harmonic) > SPEED_TOLERANCE * harmonic:
        return False
    return bool(series.spectrum.around(harmonic, SMEAR * harmonic).max() > series.amplitudes[0])


def _is_outshone(series: Series, machine: Machine) -> bool:
    peaks = series.peaks
    stronger = peaks.where((peaks.amplitude > series.amplitudes.max()) & (peaks.score > CLEAR))
    stronger = stronger.where(stronger.order > min(1.5, series.order / 2))
    known = machine.explains(stronger.order, stronger.blur) | family(series, stronger, machine, mirrored=True)
    # Tones beat in many chance lines, and so does the low end where the cage lies. Elsewhere a few stronger
    # lines are just another source.
    tolerated = 0 if series.spectrum.has_tones or series.fault == "cage" else 2
    return int(np.count_nonzero(~known)) > tolerated


def _is_in_finer_comb(series: Series, peaks: Peaks, machine: Machine) -> bool:
    """Something slower, such as another shaft, may have one of its many harmonics at the defect's place."""
    # Half an element's frequency is its own spin, unless that is the hum of the mains.
    half_is_hum = machine.is_mains(np.array([series.order / 2]), peaks.blur)[0]
    coarsest = 3 if series.fault == "element" and not half_is_hum else 2
    finest = min(FINEST_COMB, int(series.order / (2.5 * peaks.width)))
    # A row for each comb that has the series as every n-th tooth, a column for each tooth.
    n = np.arange(coarsest, finest + 1)[:, None]
    tooth = np.arange(1, 2 * FINEST_COMB)
    between = (tooth >= n // 2) & (tooth < 2 * n) & (tooth != n)
    places = series.order * tooth / n
    reach = 2 * peaks.blur
    comparable = peaks.order[peaks.amplitude >= series.amplitudes[:2].mean() / 2]
    present = np.searchsorted(comparable, places + reach) > np.searchsorted(comparable, places - reach)
    return bool(np.any(np.sum(present & between, axis=1) >= 0.7 * between.sum(axis=1)))
