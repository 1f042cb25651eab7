"""Diagnosis of a recording on disk, and its text and plot."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.fleet import diagnose_channels
from wearcast.models.diagnosis.result import PARTS, Diagnosis, Line
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import MM_PER_S2, FeatureOptions
from wearcast.models.features.severity import velocity_rms, zone_of
from wearcast.models.features.tachometer import take_tachometer
from wearcast.tasks.core.files import replacing
from wearcast.tasks.readers.recordings import read_recording
from wearcast.tasks.settings.reading import ReadOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_FORMATS = ("png", "svg", "pdf")
COLOURS = {"outer": "#D55E00", "inner": "#0072B2", "element": "#009E73", "cage": "#CC79A7"}


def diagnose_file(
    path: Path,
    rpm: float | None,
    orders: FaultOrders,
    options: ReadOptions,
    method: str = "auto",
    seed: int = 0,
    features: FeatureOptions | None = None,
    zones: Sequence[float] | None = None,
) -> tuple[str, Diagnosis]:
    """The channel with the strongest evidence, and its diagnosis. Rate and speed default to the file's."""
    features = features or FeatureOptions()
    if features.tacho and options.channels:
        options = replace(options, channels=tuple(dict.fromkeys([*options.channels, features.tacho])))
    recording = read_recording(path, options=options)
    rpm = recording.rpm if rpm is None else rpm
    if recording.rate is None:
        raise InputError(f"{path} does not say its sampling rate. Give it in Hz with --rate.")
    if rpm is None and not features.tacho:
        raise InputError(f"{path} does not say the shaft's speed. Give it with --rpm, or a --tacho.")
    channels = {name: [samples] for name, samples in recording.channels.items()}
    try:
        channel, diagnosis = diagnose_channels(
            channels, recording.rate, rpm, orders, method, seed, features.tacho, features.pulses
        )
        if features.acceleration_unit:
            signals = (
                take_tachometer(recording.channels, features.tacho)[0]
                if features.tacho
                else recording.channels
            )
            roughest = max(
                velocity_rms(one, recording.rate, features.velocity_band) for one in signals.values()
            )
            velocity = round(roughest * MM_PER_S2[features.acceleration_unit], 3)
            diagnosis = replace(
                diagnosis, velocity_rms=velocity, zone=zone_of(velocity, zones) if zones else None
            )
    except InputError as cause:
        raise InputError(f"{path}: {cause}") from cause
    return channel, replace(diagnosis, warnings=[*recording.notes, *diagnosis.warnings])


def describe(channel: str, diagnosis: Diagnosis) -> str:
    """The verdict and its evidence, for a terminal."""
    source = "found in the recording" if diagnosis.rpm_measured else "as stated"
    if diagnosis.rpm_range:
        low, high = diagnosis.rpm_range
        source = f"the mean of {low:.5g} to {high:.5g}, followed by the {diagnosis.tracked_by}"
    lines = [
        f"Fault: {diagnosis.fault}",
        diagnosis.reason,
        "",
        f"Channel:     {channel if channel.isprintable() else ascii(channel)}",
        f"Method:      {diagnosis.method} ({diagnosis.view})",
        f"Shaft speed: {diagnosis.rpm:.5g} rpm, {source}",
        "Calculated:  " + ", ".join(f"{fault} {hz:.4g} Hz" for fault, hz in diagnosis.frequencies_hz.items()),
    ]
    if diagnosis.velocity_rms is not None:
        zone = f", zone {diagnosis.zone}" if diagnosis.zone else ""
        lines.append(f"Severity:    {diagnosis.velocity_rms:.3g} mm/s RMS{zone}")
    for evidence in diagnosis.evidence:
        lines += ["", f"{PARTS[evidence.fault].capitalize()} lines ({evidence.view}):"]
        lines += [_row(f"{round(line.hz / evidence.found_hz)}×", line) for line in evidence.harmonics]
        lines += [_row("sideband", line) for line in evidence.sidebands]
    return "\n".join(lines)


def _row(label: str, line: Line) -> str:
    return f"  {label:<9}{line.hz:8.1f} Hz {line.over_noise_db:5.0f} dB over the noise"


def check_plot_path(path: Path) -> None:
    if path.suffix[1:].lower() not in PLOT_FORMATS:
        raise InputError(f"Cannot draw {path}. End the name in .png, .svg or .pdf.")


def write_plot(path: Path, title: str, diagnosis: Diagnosis) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    axes = figure.subplots()
    draw_spectrum(axes, diagnosis)
    axes.set_title(f"{title}: {diagnosis.fault} ({diagnosis.view})", loc="left", parse_math=False)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    try:
        with replacing(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=130)
    except OSError as cause:
        raise InputError(
            f"Cannot write {path}: {cause.strerror}. Choose another place for --plot."
        ) from cause


def draw_spectrum(axes: "Axes", diagnosis: Diagnosis) -> None:
    """The envelope spectrum, with the calculated fault lines dashed and the peaks that were found marked."""
    hz, percent = diagnosis.spectrum_hz, 100 * diagnosis.spectrum_depth
    axes.plot(hz, percent, color="0.2", linewidth=0.7, zorder=3)
    for fault, base in diagnosis.frequencies_hz.items():
        for number in range(1, 6):
            label = f"{PARTS[fault]} {base:.4g} Hz" if number == 1 else None
            axes.axvline(
                number * base, color=COLOURS[fault], linestyle="--", linewidth=0.9, alpha=0.7, label=label
            )
    for index, evidence in enumerate(diagnosis.evidence):
        for name, marker, lines in (
            ("harmonic", "v", evidence.harmonics),
            ("sideband", ".", evidence.sidebands),
        ):
            if lines and evidence.view == diagnosis.view:
                at = [line.hz for line in lines]
                tops = [1.04 * percent[abs(hz - place) <= 2 * hz[1]].max() for place in at]
                label = None if index else f"{name} found"
                axes.plot(at, tops, marker, color=COLOURS[evidence.fault], label=label, zorder=4)
    axes.set(xlim=(0, hz[-1]), ylim=(0, None), xlabel="frequency (Hz)", ylabel="modulation depth (%)")
    axes.spines[["top", "right"]].set_visible(False)
