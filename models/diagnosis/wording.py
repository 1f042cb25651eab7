"""A verdict in Hz and in words."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.diagnosis.checks import BROAD
from wearcast.models.diagnosis.machine import Machine
from wearcast.models.diagnosis.peaks import CLEAR
from wearcast.models.diagnosis.result import PARTS, Evidence, Line
from wearcast.models.diagnosis.series import SLIP, Series
from wearcast.models.diagnosis.verdict import Verdict, View
from wearcast.models.features.bearing import FaultOrders

AGAIN = "Record again later to see whether this grows."


def evidence_of(series: Series, machine: Machine) -> Evidence:
    peaks = series.peaks
    spectrum = series.spectrum

    def line(index: int) -> Line:
        top = spectrum.around(peaks.order[index], peaks.width).max()
        floor = peaks.amplitude[index] / peaks.over_floor[index]
        hz = float(peaks.order[index] * machine.stated_hz)
        return Line(round(hz, 3), round(float(20 * np.log10(top / floor)), 1))

    found = series.order * machine.stated_hz
    return Evidence(
        series.fault,
        expected_hz=round(found / (1 + series.offset), 3),
        found_hz=round(found, 3),
        harmonics=[line(index) for index in series.harmonics.values()],
        sidebands=[line(index) for index in series.sidebands],
        depth=round(series.depth, 3),
        score=round(float(series.scores.sum()), 1),
        view=series.spectrum.view,
    )


def reason_for(verdict: Verdict, machine: Machine) -> str:
    if not verdict.defects:
        return "No harmonic series strong enough for a defect lies at the bearing's fault frequencies."
    first, *others = verdict.defects
    reason = f"{PARTS[first.fault].capitalize()}: {_describe(first, machine)}."
    return reason + "".join(f" Also the {PARTS[also.fault]}: {_describe(also, machine)}." for also in others)


def cautions(verdict: Verdict, views: Sequence[View], machine: Machine, orders: FaultOrders) -> list[str]:
    """What the verdict leaves open."""
    if verdict.twin:
        return [
            f"The same lines lie {verdict.twin.offset:+.1%} from the {PARTS[verdict.twin.fault]} frequency. "
            "The bearing is damaged, but which part is less sure."
        ]
    if verdict.defects:
        is_cage = verdict.defects[0].fault == "cage"
        return ["A damaged rolling element can also show as cage lines alone."] if is_cage else []
    if verdict.faint:
        part = PARTS[verdict.faint.fault]
        lines = _describe(verdict.faint, machine)
        return [f"Faint lines at the {part} frequency: {lines}. Sound bearings can show as much. {AGAIN}"]
    return _unexplained(views, machine, orders)


def _describe(series: Series, machine: Machine) -> str:
    text = (
        f"{len(series.harmonics)} harmonics of {series.order * machine.stated_hz:.4g} Hz "
        f"({series.offset:+.1%} from calculated) modulate the envelope by {series.depth:.0%}"
    )
    if series.sidebands:
        text += f", with {'shaft' if series.fault == 'inner' else 'cage'} sidebands"
    return text


def _unexplained(views: Sequence[View], machine: Machine, orders: FaultOrders) -> list[str]:
    """The strongest line that deserves a second look, though it makes no defect."""
    strong = [
        (score, order, peaks.blur)
        for spectrum, peaks in views
        if spectrum.share >= 0.5
        for score, order, depth in zip(peaks.score, peaks.order, peaks.amplitude, strict=True)
        if score > 2 * CLEAR and depth > BROAD * (2 if spectrum.has_tones else 1) and order > 1.5
    ]
    for _, order, blur in sorted(strong, reverse=True):
        if meaning := _meaning(order, blur, machine, orders):
            hz = order * machine.stated_hz
            multiple = order / machine.speed
            return [f"The envelope has a strong line at {hz:.4g} Hz, {multiple:.2f} × shaft speed. {meaning}"]
    return []


def _meaning(order: float, blur: float, machine: Machine, orders: FaultOrders) -> str:
    offsets = {fault: order / at - 1 for fault, at in orders.frequencies(60 * machine.speed).items()}
    fault = min(offsets, key=lambda name: abs(offsets[name]))
    below, above = SLIP[fault]
    source = ""
    if machine.is_shaft(np.array([order]), blur, machine.tolerance)[0]:
        source = "a shaft harmonic"
    elif machine.explains(np.array([order]), blur)[0]:
        source = "a harmonic of the mains"
    if not below <= offsets[fault] <= above:
        return "" if source else "It is not this bearing's: check the speed, the rate and the geometry."
    if source:
        return f"It lies near the {PARTS[fault]} frequency, but cannot be told from {source}."
    return f"It lies at the {PARTS[fault]} frequency, but without the harmonics of impacts. {AGAIN}"
