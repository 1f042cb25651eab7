"""The pictures by which an analyst checks a verdict, as numbers. The report and `--plot` draw the same ones.

Each curve has a bounded number of points, however long the recordings are. Thinning keeps the peaks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.diagnosis.result import PARTS, Diagnosis
from wearcast.models.diagnosis.series import HARMONICS, SIDEBANDS, SLIP
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.envelope import Band, amplitude_spectrum, envelope_spectrum, line_amplitude

POINTS = 500  # of a waveform or a spectrum
WATERFALL_POINTS = 160
WATERFALL_ROWS = 16
WATERFALL_HEIGHT = 3.0  # rows that the highest peak spans
WAVEFORM_TURNS = 10
WAVEFORM_SAMPLES = 4096  # where the shaft's speed is unknown
MOST_SAMPLES = 2**19  # from the end of each recording
LOW_SHARE = 0.1  # of all frequencies: the low range where the fault frequencies are unknown


class Trace(NamedTuple):
    """One channel of one recording."""

    time: float
    samples: Floats
    rate: float
    rpm: float | None


@dataclass(frozen=True)
class Curve:
    x: Floats
    y: Floats
    colour: str = "signal"  # or a key of PARTS
    label: str = ""
    is_dots: bool = False


@dataclass(frozen=True)
class Markers:
    """Upright lines."""

    places: list[float]
    colour: str  # "shaft", or a key of PARTS
    label: str
    is_minor: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    markers: list[Markers] = field(default_factory=list)
    shaded: Band | None = None  # the band whose envelope is shown
    rows: list[float] = field(default_factory=list)  # of a waterfall: the time of the row at each whole y


@dataclass(frozen=True)
class Setting:
    """What the charts of one channel share."""

    orders: FaultOrders | None
    diagnosis: Diagnosis | None  # of the newest recordings
    band: Band | None  # to demodulate, where there is no diagnosis
    unit: str  # of the samples
    time_label: str


class _Summary(NamedTuple):
    """What is kept of each recording. Its envelope is in orders where the shaft's speed is known."""

    time: float
    rms: float
    lines: dict[str, float]
    spectrum: Curve
    envelope: Curve


def signal_charts(newest: Trace, history: Iterable[Trace], setting: Setting) -> list[Chart]:
    """`history` is oldest first, and only one of its recordings is held at a time."""
    diagnosis = setting.diagnosis
    newest = newest._replace(samples=newest.samples[-MOST_SAMPLES:])
    band = diagnosis.spectrum_band if diagnosis else setting.band
    # The recording may show the true speed to be a few percent off the stated one.
    correction = diagnosis.rpm / newest.rpm if diagnosis and newest.rpm else 1.0
    rpm = newest.rpm and newest.rpm * correction
    faults = setting.orders.frequencies(rpm) if setting.orders and rpm else {}
    low_top = (HARMONICS + 0.4) * max(faults.values()) if faults else LOW_SHARE * newest.rate / 2
    low_top = min(low_top, newest.rate / 2)
    markers = _fault_markers(faults, rpm, diagnosis, low_top)
    amplitude = f"Amplitude ({setting.unit})"
    hz, spectrum = amplitude_spectrum(newest.samples, newest.rate)
    charts = [
        _waveform(newest, rpm, amplitude),
        Chart(
            "Spectrum", "Frequency (Hz)", amplitude, [_peak_hold(hz, spectrum, hz[-1], POINTS)], shaded=band
        ),
        Chart(
            "Spectrum, low range",
            "Frequency (Hz)",
            amplitude,
            [_peak_hold(hz, spectrum, low_top, POINTS)],
            markers,
        ),
        verdict_chart(diagnosis) if diagnosis else _envelope_chart(newest, setting, low_top, markers),
    ]
    summaries = [
        _summary(trace, faults, band, low_top, trace.rpm / newest.rpm if trace.rpm and newest.rpm else 1.0)
        for trace in history
    ]
    return charts + (_over_time(summaries, setting, markers) if len(summaries) > 1 else [])


def _waveform(trace: Trace, rpm: float | None, y_label: str) -> Chart:
    count = round(WAVEFORM_TURNS * trace.rate * 60 / rpm) if rpm else WAVEFORM_SAMPLES
    samples = trace.samples[-max(count, 2) :]
    kept = np.arange(len(samples))
    if len(samples) > 2 * POINTS:
        parts = np.array_split(kept, POINTS)
        kept = np.unique([part[pick(samples[part])] for part in parts for pick in (np.argmin, np.argmax)])
    milliseconds = 1000 * kept / trace.rate
    turns = np.arange(0, milliseconds[-1], 60_000 / rpm).tolist() if rpm else []
    markers = [Markers(turns, "shaft", "one shaft turn", is_minor=True)] if len(turns) > 1 else []
    return Chart("Waveform", "Time (ms)", y_label, [Curve(milliseconds, samples[kept])], markers)


def _fault_markers(
    faults: dict[str, float], rpm: float | None, diagnosis: Diagnosis | None, top: float
) -> list[Markers]:
    """Each fault's harmonics, and the sidebands of the faults that were found."""
    if not rpm:
        return []
    numbers = np.arange(1, HARMONICS + 1, dtype=np.float64)

    def shown(places: Floats) -> list[float]:
        return places[(places > 0) & (places <= top)].tolist()

    markers = [Markers(shown(numbers[:3] * rpm / 60), "shaft", f"shaft {rpm / 60:.4g} Hz", is_minor=True)]
    markers += [
        Markers(shown(numbers * hz), fault, f"{PARTS[fault]} {hz:.4g} Hz") for fault, hz in faults.items()
    ]
    # The damage passes the load zone once a shaft turn on the inner race, once a cage turn on an element.
    spacings = {"inner": rpm / 60, "element": faults.get("cage", 0.0)}
    steps = np.array([step for step in range(-SIDEBANDS, SIDEBANDS + 1) if step])
    for evidence in diagnosis.evidence if diagnosis else ():
        if spacing := spacings.get(evidence.fault):
            places = (numbers[:2, None] * evidence.found_hz + steps * spacing).ravel()
            label = f"{PARTS[evidence.fault]} sidebands, {spacing:.3g} Hz apart"
            markers.append(Markers(shown(places), evidence.fault, label, is_minor=True))
    return markers


def _envelope_chart(trace: Trace, setting: Setting, top: float, markers: list[Markers]) -> Chart:
    curve = _peak_hold(*envelope_spectrum(trace.samples, trace.rate, setting.band), top, POINTS)
    return Chart("Envelope spectrum", "Frequency (Hz)", f"Amplitude ({setting.unit})", [curve], markers)


def verdict_chart(diagnosis: Diagnosis) -> Chart:
    """The very envelope spectrum that the verdict was read from."""
    top = (HARMONICS + 0.4) * max(diagnosis.frequencies_hz.values())
    markers = _fault_markers(diagnosis.frequencies_hz, diagnosis.rpm, diagnosis, top)
    hz = diagnosis.spectrum_hz
    percent = 100 * diagnosis.spectrum_depth
    curves = [_peak_hold(hz, percent, top, POINTS)]
    for evidence in (one for one in diagnosis.evidence if one.view == diagnosis.view):
        places = np.array([line.hz for line in (*evidence.harmonics, *evidence.sidebands) if line.hz <= top])
        heights = np.array([percent[np.abs(hz - place) <= 2 * hz[1]].max(initial=0) for place in places])
        curves.append(Curve(places, heights, evidence.fault, "lines found", is_dots=True))
    return Chart(
        f"Envelope spectrum ({diagnosis.view})", "Frequency (Hz)", "Modulation depth (%)", curves, markers
    )


def _summary(trace: Trace, faults: dict[str, float], band: Band | None, top: float, speed: float) -> _Summary:
    """`speed` is the shaft's over that in the newest recording, to which the envelope's lines are moved."""
    samples = trace.samples[-MOST_SAMPLES:]
    hz, spectrum = amplitude_spectrum(samples, trace.rate)
    has_band = band is not None and np.any((hz >= band[0]) & (hz <= band[1]))
    envelope = envelope_spectrum(samples, trace.rate, band if has_band else None)[1]
    lines = {
        fault: line_amplitude(hz, envelope, speed * place, tolerance=-SLIP[fault][0])
        for fault, place in faults.items()
        if 2 * hz[1] <= speed * place < hz[-1] / 2  # a short recording cannot show a slow line
    }
    return _Summary(
        time=trace.time,
        rms=float(np.std(samples)),
        lines=lines,
        spectrum=_peak_hold(hz, spectrum, hz[-1], WATERFALL_POINTS),
        envelope=_peak_hold(hz / speed, envelope, top, WATERFALL_POINTS),
    )


def _over_time(summaries: Sequence[_Summary], setting: Setting, markers: list[Markers]) -> list[Chart]:
    time_label = setting.time_label
    times = np.array([summary.time for summary in summaries])
    rows = [summaries[k] for k in evenly_picked(len(summaries), WATERFALL_ROWS)]
    row_times = [row.time for row in rows]
    faults = [marker for marker in markers if not marker.is_minor]
    rms = Curve(times, np.array([summary.rms for summary in summaries]))
    charts = [
        Chart(
            "Waterfall of the spectrum",
            "Frequency (Hz)",
            time_label,
            _stacked([row.spectrum for row in rows]),
            rows=row_times,
        ),
        Chart(
            "Waterfall of the envelope spectrum",
            "Frequency (Hz)",
            time_label,
            _stacked([row.envelope for row in rows]),
            faults,
            rows=row_times,
        ),
        Chart("Trend of RMS", time_label, f"RMS ({setting.unit})", [rms]),
    ]
    trends = [
        Curve(times, np.array([summary.lines.get(fault, np.nan) for summary in summaries]), fault, part)
        for fault, part in PARTS.items()
        if any(fault in summary.lines for summary in summaries)
    ]
    if trends:
        charts.append(
            Chart("Trend of each fault line", time_label, f"In the envelope ({setting.unit})", trends)
        )
    return charts


def _stacked(curves: Sequence[Curve]) -> list[Curve]:
    """On one scale, so that growth shows, and each a row above the one before."""
    highest = max(curve.y.max(initial=0) for curve in curves) or 1.0
    return [Curve(curve.x, row + WATERFALL_HEIGHT * curve.y / highest) for row, curve in enumerate(curves)]


def _peak_hold(hz: Floats, amplitudes: Floats, top: float, most: int) -> Curve:
    """Up to `top`, the highest point of each of at most `most` stretches, at its own frequency."""
    kept = np.arange(max(int(np.searchsorted(hz, top, "right")), 2))
    if len(kept) > most:
        kept = np.array([part[np.argmax(amplitudes[part])] for part in np.array_split(kept, most)])
    return Curve(hz[kept], amplitudes[kept])


def evenly_picked(count: int, most: int) -> list[int]:
    """At most `most` of so many places, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round()).astype(int).tolist()
