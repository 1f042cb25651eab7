"""The charts of an asset's recordings."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.charts import (
    WATERFALL_ROWS,
    Chart,
    Setting,
    Trace,
    evenly_picked,
    signal_charts,
)
from wearcast.models.diagnosis.diagnose import is_clock
from wearcast.models.diagnosis.result import Diagnosis
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.tachometer import UnusableTachometer, rotation_of, take_tachometer
from wearcast.tasks.readers.recordings import Recording
from wearcast.tasks.signals.series import Series

TREND_POINTS = 50  # recordings, evenly picked
TREND_LATEST = 10  # and these, since a fault may have grown only lately
PIECE_TURNS = 20  # at least, where one recording is cut up to show its course
PIECE_SAMPLES = 2048  # likewise, where the shaft's speed is unknown


def vibration_of(recording: Recording, features: FeatureOptions) -> dict[str, Floats]:
    """Its channels, without the tachometer and any clock."""
    channels = (
        take_tachometer(recording.channels, features.tacho)[0] if features.tacho else recording.channels
    )
    return {name: samples for name, samples in channels.items() if not is_clock(samples)}


def charts_of(
    series: Series,
    channel: str,
    features: FeatureOptions,
    diagnosis: Diagnosis | None,
    time_label: str,
    time_of: Callable[[float], float],
) -> list[Chart]:
    """`time_of` turns the files' time into what is drawn. A lone recording is drawn over its own length."""
    last = series[-1]()
    newest = _trace(last.recording, time_of(last.time), channel, features)
    if newest is None:
        return []

    def history() -> Iterator[Trace]:
        places = {*evenly_picked(len(series), TREND_POINTS), *range(len(series))[-TREND_LATEST:]}
        for place in sorted(places):
            with suppress(InputError):  # an old recording that cannot be read leaves a gap
                snapshot = series[place]()
                if trace := _trace(snapshot.recording, time_of(snapshot.time), channel, features):
                    yield trace

    is_alone = len(series) == 1
    setting = Setting(
        orders=features.fault_orders,
        diagnosis=diagnosis,
        band=features.envelope_band,
        unit=features.acceleration_unit or "as recorded",
        time_label="Time in the recording (s)" if is_alone else time_label,
    )
    return signal_charts(newest, _pieces(newest) if is_alone else history(), setting)


def _trace(recording: Recording, time: float, channel: str, features: FeatureOptions) -> Trace | None:
    """With a tachometer, the samples are at equal steps of shaft angle."""
    samples = recording.channels.get(channel)
    if samples is None or recording.rate is None:
        return None
    trace = Trace(time, samples, recording.rate, recording.rpm or features.rpm)
    if features.tacho:
        pulses = take_tachometer(recording.channels, features.tacho)[1]
        with suppress(UnusableTachometer):
            rotation = rotation_of(
                features.tacho, pulses, recording.rate, features.pulses, None, lambda _: None
            )
            return trace._replace(samples=rotation.resample(samples), rpm=rotation.rpm(recording.rate))
    return trace


def _pieces(trace: Trace) -> Iterator[Trace]:
    shortest = PIECE_TURNS * trace.rate * 60 / trace.rpm if trace.rpm else PIECE_SAMPLES
    count = int(np.clip(len(trace.samples) / max(shortest, 256), 1, WATERFALL_ROWS))
    length = len(trace.samples) // count
    for start in range(0, count * length, length):
        yield trace._replace(time=start / trace.rate, samples=trace.samples[start : start + length])
