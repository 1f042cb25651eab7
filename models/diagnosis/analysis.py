"""Each method's envelope spectra, all put before the same judge."""

from collections.abc import Iterator

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.diagnosis import wording
from wearcast.models.diagnosis.denoisers import DENOISERS
from wearcast.models.diagnosis.machine import measure_speed
from wearcast.models.diagnosis.peaks import find_peaks
from wearcast.models.diagnosis.result import Diagnosis
from wearcast.models.diagnosis.series import HARMONICS
from wearcast.models.diagnosis.spectra import Pieces, Spectrum, band_search, whole_band
from wearcast.models.diagnosis.verdict import judge
from wearcast.models.features.bearing import FaultOrders

# Noise 70 dB below the signal. It buries the periodic rounding error of a clean tone, which whitening would
# otherwise raise into a series.
DITHER = 3e-4


def analyse(
    samples: Floats,
    rate: float,
    rpm: float,
    orders: FaultOrders,
    method: str,
    seed: int,
    is_tracked: bool = False,
) -> Diagnosis:
    """`samples` is (pieces, samples), already checked."""
    rng = np.random.default_rng(seed)
    highest = max(orders.frequencies(60).values())
    pieces = Pieces(_standardise(samples, rng), rate, rpm / 60, top_order=(HARMONICS + 0.4) * highest)
    # The shaft shows as tones (unbalance, misalignment) or as modulation.
    shaft_views = (
        pieces.spectrum("raw", pieces.samples),
        whole_band(pieces, "envelope", list(pieces.samples)),
    )
    machine = measure_speed(
        rpm / 60, [find_peaks(spectrum)[0] for spectrum in shaft_views], orders, is_tracked
    )

    spectra = _spectra(pieces, method, highest, rng)
    views = [(spectrum, peaks) for spectrum in spectra for peaks in find_peaks(spectrum)]
    verdict = judge(views, machine, orders)

    best = verdict.defects[0] if verdict.defects else verdict.faint
    shown = best.spectrum if best else views[0][0]
    return Diagnosis(
        fault=verdict.defects[0].fault if verdict.defects else "none",
        reason=wording.reason_for(verdict, machine),
        conclusive=True,
        method=method,
        rpm=round(rpm * machine.speed, 3),
        rpm_measured=machine.measured,
        frequencies_hz={fault: round(hz, 3) for fault, hz in orders.frequencies(rpm * machine.speed).items()},
        evidence=[wording.evidence_of(series, machine) for series in verdict.defects],
        warnings=wording.cautions(verdict, views, machine, orders),
        view=shown.view,
        spectrum_hz=shown.orders * rpm / 60,
        spectrum_depth=shown.amplitude,
        spectrum_band=shown.band,
    )


def _spectra(pieces: Pieces, method: str, highest: float, rng: np.random.Generator) -> Iterator[Spectrum]:
    if method == "auto":
        yield from band_search(pieces, narrowest_hz=4 * highest * pieces.shaft_hz)
        return
    denoised = [DENOISERS[method](piece, rng) for piece in pieces.samples]
    for view in denoised[0]:
        yield whole_band(pieces, view, [parts[view] for parts in denoised if view in parts])


def _standardise(samples: Floats, rng: np.random.Generator) -> Floats:
    scaled = samples / np.abs(samples).max()  # squares of extreme units would overflow
    centred = scaled - scaled.mean(axis=1, keepdims=True)
    return centred / (centred.std() or 1.0) + DITHER * rng.standard_normal(samples.shape)
