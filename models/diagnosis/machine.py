"""The lines that a healthy machine makes: shaft harmonics and mains hum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.diagnosis.peaks import CLEAR, Peaks
from wearcast.models.features.bearing import FaultOrders

SPEED_SEARCH = 0.05  # a nameplate speed is often a few percent off
SPEED_TOLERANCE = 0.01  # assumed of the stated speed when the recording does not show it
SPEED_HARMONICS = np.arange(1, 9)
MAINS = np.array([50, 60])
MAINS_HZ = np.outer(MAINS, (1, 2, 6)).ravel()  # hum, magnetic pull, and a six-pulse drive's ripple
MAINS_DRIFT = 0.001
SHAFT_DRIFT = 0.001
LEAST_TOLERANCE = 0.006


@dataclass(frozen=True)
class Machine:
    stated_hz: float
    speed: float = 1.0  # true over stated
    measured: bool = False
    tolerance: float = SPEED_TOLERANCE  # the share by which the shaft may at times run off `speed`

    def is_shaft(self, order: Floats, blur: float, tolerance: float = SHAFT_DRIFT) -> Bools:
        nearest = np.round(order / self.speed) * self.speed
        return np.abs(order - nearest) <= blur + tolerance * order

    def is_mains(self, order: Floats, blur: float) -> Bools:
        mains = MAINS_HZ / self.stated_hz
        return np.any(np.abs(order[:, None] - mains) <= blur + MAINS_DRIFT * mains, axis=1)

    def explains(self, order: Floats, blur: float) -> Bools:
        """Whether any harmonic of the shaft or of the mains could lie there."""
        hz = order[:, None] * self.stated_hz
        off_mains = np.abs(hz - np.round(hz / MAINS) * MAINS)
        is_hum = np.any(off_mains <= blur * self.stated_hz + MAINS_DRIFT * hz, axis=1)
        return is_hum | self.is_shaft(order, blur, self.tolerance)


def measure_speed(
    stated_hz: float, spectra: Sequence[Peaks], orders: FaultOrders, is_tracked: bool = False
) -> Machine:
    """Find the shaft's harmonics near the stated speed, among the sharp lines of several spectra.

    A tracked speed is off by a belt's slip at most.
    """
    stated = (
        Machine(stated_hz, measured=True, tolerance=LEAST_TOLERANCE) if is_tracked else Machine(stated_hz)
    )
    search = SPEED_TOLERANCE if is_tracked else SPEED_SEARCH
    blur = spectra[0].blur
    if blur > SPEED_TOLERANCE:
        return stated
    order = np.concatenate([peaks.order for peaks in spectra])
    score = np.concatenate([peaks.score for peaks in spectra])
    harmonic = np.round(order)
    usable = (
        (score > CLEAR)
        & np.isin(harmonic, SPEED_HARMONICS)
        & (np.abs(order - harmonic) <= search * harmonic)
        & ~stated.is_mains(order, blur)
        & ~_could_be_fault(order, orders)
    )
    order = order[usable]
    score = score[usable]
    harmonic = harmonic[usable]
    best = stated
    best_support = 0.0
    for speed in (order / harmonic)[harmonic <= 3]:
        agree = np.abs(order - harmonic * speed) <= (blur + SHAFT_DRIFT) * (1 + harmonic / 2)
        # Each harmonic votes once, however many spectra show it; low ones are the least often something else.
        votes = [np.log(score[agree & (harmonic == k)].max(initial=1)) / np.sqrt(k) for k in SPEED_HARMONICS]
        # Even harmonics alone may be a cage's, whose fifth lies near twice the shaft speed.
        is_comb = votes[0] or (np.count_nonzero(votes) >= 2 and any(votes[::2]))
        if is_comb and sum(votes) > best_support:
            fitted = float(np.average((order / harmonic)[agree], weights=(score * harmonic)[agree] ** 2))
            # A drifting speed splits each harmonic into several peaks.
            off = np.abs(order / harmonic / fitted - 1)
            drift = off[(off < SPEED_TOLERANCE) & (score > score[agree].max() / 2)].max(initial=0)
            tolerance = float(np.clip(1.5 * drift, LEAST_TOLERANCE, SPEED_TOLERANCE))
            best = Machine(stated_hz, fitted, measured=True, tolerance=tolerance)
            best_support = sum(votes)
    return best


def _could_be_fault(order: Floats, orders: FaultOrders) -> Bools:
    """A fault line close to a whole order must not set the speed, or it would explain itself away."""
    lines = np.outer((orders.outer, orders.inner, orders.element), (1, 2)).ravel()
    return np.any(np.abs(order[:, None] / lines - 1) <= SPEED_SEARCH, axis=1)
