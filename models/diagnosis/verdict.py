"""From many envelope spectra to the defects that they show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wearcast.models.diagnosis import checks
from wearcast.models.diagnosis.machine import Machine
from wearcast.models.diagnosis.peaks import Peaks
from wearcast.models.diagnosis.series import Series, find_series
from wearcast.models.diagnosis.spectra import Spectrum
from wearcast.models.features.bearing import FaultOrders

View = tuple[Spectrum, Peaks]
TYPICAL_SLIP = 0.01
CLEAR_LEAD = 3.0  # in log odds: twenty to one


@dataclass(frozen=True)
class Verdict:
    defects: list[Series]  # the strongest first
    twin: Series | None  # another fault whose frequency fits the strongest defect's lines too
    faint: Series | None  # a real series too shallow to be called a defect


def judge(views: Sequence[View], machine: Machine, orders: FaultOrders) -> Verdict:
    candidates = sorted(_candidates(views, machine, orders), key=_strength, reverse=True)
    if cage := next((series for series in candidates if series.fault == "cage"), None):
        candidates = [series for series in candidates if not checks.is_cage_harmonic(series, cage)]
    if any(checks.hides_an_element(series, orders.element * machine.speed) for series in candidates):
        candidates = [series for series in candidates if series.fault != "cage"]
    deep = [series for series in candidates if series.depth >= checks.depth_needed(series)]
    if not deep:
        faint = (series for series in candidates if series.depth >= checks.depth_needed(series) / 2)
        return Verdict([], None, next(faint, None))
    # Every other defect modulates at the cage's rate as well, so the cage is blamed only when it is alone.
    deep = [series for series in deep if series.fault != "cage"] or deep
    strongest = deep[0]
    same_lines = [
        series
        for series in candidates
        if series.peaks.width == strongest.peaks.width
        and series.spectrum is strongest.spectrum
        and abs(series.order - strongest.order) <= strongest.peaks.blur
    ]
    first, *twins = sorted(same_lines, key=_implausibility)
    defects = [first]
    for series in deep:
        if all(_is_separate(series, named, machine) for named in defects):
            defects.append(series)
    close = (twin for twin in twins if _implausibility(twin) < _implausibility(first) + CLEAR_LEAD)
    return Verdict(defects, next(close, None), None)


def _candidates(views: Sequence[View], machine: Machine, orders: FaultOrders) -> Iterator[Series]:
    expected = orders.frequencies(60 * machine.speed)
    # The damage passes the load zone once a shaft turn on the inner race, once a cage turn on an element.
    spacings = {"inner": machine.speed, "element": expected["cage"]}
    for spectrum, everything in views:
        peaks = everything.where(~machine.is_shaft(everything.order, everything.blur))
        for fault, order in expected.items():
            for series in find_series(fault, order, spacings.get(fault, 0.0), spectrum, peaks, machine):
                significant = checks.is_significant(series, searches=len(views) * len(expected))
                if significant and checks.stands_alone(series, everything, machine):
                    yield series


def _strength(series: Series) -> tuple[bool, float]:
    """Evidence that survives pre-whitening cannot come from tones, and so ranks first."""
    return not series.spectrum.has_tones, float(series.scores.sum())


def _implausibility(series: Series) -> float:
    """Between two faults that fit the same lines, prefer the nearer one, and the one with its sidebands."""
    lacks_sidebands = series.spacing > 0 and not series.sidebands
    return (series.offset / TYPICAL_SLIP) ** 2 / 2 - len(series.sidebands) + lacks_sidebands


def _is_separate(series: Series, named: Series, machine: Machine) -> bool:
    """A second defect needs two lines, its first among them, that the named one does not account for."""
    own = ~checks.family(named, series.peaks, machine)[list(series.harmonics.values())]
    same_whitening = series.spectrum.has_tones == named.spectrum.has_tones
    return series.fault != named.fault and same_whitening and bool(own[0] and own.sum() >= 2)
