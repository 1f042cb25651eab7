"""Diagnosis of recordings on disk, and its text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.charts import Chart
from wearcast.models.diagnosis.fleet import diagnose_recordings
from wearcast.models.diagnosis.result import PARTS, Diagnosis, Line
from wearcast.models.features.options import MM_PER_S2, FeatureOptions
from wearcast.models.features.severity import velocity_doubt, velocity_rms, zone_of
from wearcast.tasks.core.names import quoted, setting
from wearcast.tasks.readers.layouts import Snapshot, Source, layout_of, list_sources
from wearcast.tasks.readers.recordings import Recording
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.signals.examination import charts_of, vibration_of
from wearcast.tasks.signals.series import Series, latest_alike, series_in_files

SECONDS_PER_DAY = 86_400


@dataclass(frozen=True)
class Examined:
    channel: str  # with the strongest evidence
    diagnosis: Diagnosis
    series: Series
    features: FeatureOptions
    time_unit: str  # of the recordings' numbers, where the layout fixes it

    def charts(self) -> list[Chart]:
        last = self.series[-1]()
        if last.clock == "age":
            label = f"Time ({self.time_unit})" if self.time_unit else "Time, from the files' names"
            return charts_of(self.series, self.channel, self.features, self.diagnosis, label, float)
        return charts_of(
            self.series,
            self.channel,
            self.features,
            self.diagnosis,
            time_label="Days from the newest recording",
            time_of=lambda time: (time - last.time) / SECONDS_PER_DAY,
        )


def recordings_by_asset(path: Path, options: ReadOptions) -> dict[str, list[Source]]:
    """Those that `wearcast features` would read."""
    found: dict[str, list[Source]] = {}
    for source in list_sources(path, options):
        if source.kind == "snapshots":
            found.setdefault(source.asset or "", []).append(source)
    if not found:
        raise InputError(
            f"{path} has no recordings in the format {quoted(options.format)}: expected "
            f"{layout_of(options).expects}. Check the path, {setting('format')} and {setting('assets')}."
        )
    return found


def diagnose_sources(
    sources: Sequence[Source],
    options: ReadOptions,
    features: FeatureOptions,
    method: str = "auto",
    seed: int = 0,
    zones: Sequence[float] | None = None,
) -> Examined:
    """From one asset's latest recordings. `features` has the bearing. Its speed overrules the files'."""
    assert features.fault_orders
    if features.tacho and options.channels:
        options = replace(options, channels=tuple(dict.fromkeys([*options.channels, features.tacho])))
    series = series_in_files(sources, options)
    if features.rpm:
        series = [_without_speed(read) for read in series]
    recordings = latest_alike(series, features)
    newest = recordings[-1]
    place = sources[0].path if len(sources) == 1 else sources[0].path.parent
    rpm = features.rpm or newest.rpm
    if newest.rate is None:
        raise InputError(f"{place} does not say its sampling rate. Give it in Hz with --rate.")
    if rpm is None and not features.tacho:
        raise InputError(f"{place} does not say the shaft's speed. Give it with --rpm, or a --tacho.")
    try:
        channel, diagnosis = diagnose_recordings(
            [recording.channels for recording in recordings],
            newest.rate,
            rpm,
            features.fault_orders,
            method=method,
            seed=seed,
            tacho=features.tacho,
            pulses=features.pulses,
        )
        diagnosis = _with_severity(diagnosis, newest, features, zones)
    except InputError as cause:
        raise InputError(f"{place}: {cause}") from cause
    diagnosis = replace(diagnosis, warnings=[*newest.notes, *diagnosis.warnings])
    return Examined(channel, diagnosis, series, features, layout_of(options).time_unit)


def _without_speed(read: Callable[[], Snapshot]) -> Callable[[], Snapshot]:
    def overruled() -> Snapshot:
        snapshot = read()
        return replace(snapshot, recording=replace(snapshot.recording, rpm=None))

    return overruled


def _with_severity(
    diagnosis: Diagnosis, recording: Recording, features: FeatureOptions, zones: Sequence[float] | None
) -> Diagnosis:
    """That of the roughest channel, where the unit is known."""
    if not features.acceleration_unit or not recording.rate:
        return diagnosis
    signals = vibration_of(recording, features).values()
    roughest = max(velocity_rms(one, recording.rate, features.velocity_band) for one in signals)
    velocity = round(roughest * MM_PER_S2[features.acceleration_unit], 3)
    doubt = velocity_doubt(min(map(len, signals)), recording.rate, features.velocity_band)
    return replace(
        diagnosis,
        velocity_rms=velocity,
        zone=zone_of(velocity, zones) if zones else None,
        velocity_is_sure=not doubt,
        warnings=[*diagnosis.warnings, *filter(None, [doubt])],
    )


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
        doubt = "" if diagnosis.velocity_is_sure else " (unsure: the recording is short)"
        lines.append(f"Severity:    {diagnosis.velocity_rms:.3g} mm/s RMS{zone}{doubt}")
    for evidence in diagnosis.evidence:
        lines += ["", f"{PARTS[evidence.fault].capitalize()} lines ({evidence.view}):"]
        lines += [_row(f"{round(line.hz / evidence.found_hz)}×", line) for line in evidence.harmonics]
        lines += [_row("sideband", line) for line in evidence.sidebands]
    return "\n".join(lines)


def _row(label: str, line: Line) -> str:
    return f"  {label:<9}{line.hz:8.1f} Hz {line.over_noise_db:5.0f} dB over the noise"
