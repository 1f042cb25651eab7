"""Diagnosis of a whole machine: several channels, and several recordings of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.diagnose import (
    check_positive,
    check_settings,
    checked_samples,
    diagnose_pooled,
    stated,
)
from wearcast.models.diagnosis.result import PARTS, Diagnosis
from wearcast.models.diagnosis.tracking import read_speeds
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.tachometer import take_tachometer

RECORDINGS_WANTED = 30
TURNS_WANTED = 300


def likely_fault(
    recordings: Sequence[Mapping[str, ArrayLike]],
    rate: float,
    rpm: float | None,
    orders: FaultOrders,
    tacho: str | None = None,
    pulses: int = 1,
) -> tuple[str, str]:
    """The fault that an asset's latest recordings (oldest first) show, or "unknown", and the reason."""
    if not recordings:
        return "unknown", "The asset has no vibration recording."
    try:
        channel, diagnosis = diagnose_recordings(recordings, rate, rpm, orders, tacho=tacho, pulses=pulses)
    except InputError as cause:
        return "unknown", str(cause)
    if not diagnosis.conclusive:
        return "unknown", " ".join([diagnosis.reason, *diagnosis.warnings])
    where = f" Channel {channel}." if len(recordings[-1]) > 1 + bool(tacho) and diagnosis.evidence else ""
    return diagnosis.fault, " ".join([diagnosis.reason + where, *diagnosis.warnings])


def diagnose_recordings(
    recordings: Sequence[Mapping[str, ArrayLike]],
    rate: float,
    rpm: float | None,
    orders: FaultOrders,
    method: str = "auto",
    seed: int = 0,
    tacho: str | None = None,
    pulses: int = 1,
) -> tuple[str, Diagnosis]:
    """As `diagnose_channels`, for the channels of the last of the recordings."""
    alike = [each for each in recordings if not tacho or each.keys() == recordings[-1].keys()]
    channels = {name: [each[name] for each in alike if name in each] for name in recordings[-1]}
    return diagnose_channels(channels, rate, rpm, orders, method, seed, tacho, pulses)


def diagnose_channels(
    channels: Mapping[str, Sequence[ArrayLike]],
    rate: float,
    rpm: float | None,
    orders: FaultOrders,
    method: str = "auto",
    seed: int = 0,
    tacho: str | None = None,
    pulses: int = 1,
) -> tuple[str, Diagnosis]:
    """The channel with the strongest evidence, and its diagnosis. Recordings come oldest first."""
    rotations = None
    notes: list[str] = []
    if tacho:
        check_positive(rate, rpm, pulses)
        channels, pulse_trains = take_tachometer(channels, tacho)
        rpm, rotations, notes = read_speeds(tacho, pulse_trains, rate, pulses, rpm)
    check_settings(rate, rpm := stated(rpm), orders, method)
    found = {}
    refused = {}
    for name, signals in channels.items():
        try:
            usable = {k: signal for k, signal in enumerate(signals) if not rotations or rotations[k]}
            kept = _latest(usable, rate, rpm)
            own = [rotation for k in kept if rotations and (rotation := rotations[k])]
            found[name] = diagnose_pooled(list(kept.values()), rate, rpm, orders, method, seed, own)
        except InputError as cause:
            refused[name] = cause
    if not found:
        raise next(iter(refused.values()), InputError("The recording has no channel."))
    best = max(found, key=lambda name: _weight(found[name]))
    notes += [f"Channel {name} was left out. {cause}" for name, cause in refused.items()]
    notes += [
        f"Channel {name} points to the {PARTS[other.fault]}."
        for name, other in found.items()
        if other.fault not in ("none", found[best].fault)
    ]
    return best, replace(found[best], warnings=found[best].warnings + notes)


def _latest(signals: Mapping[int, ArrayLike], rate: float, rpm: float) -> dict[int, Floats]:
    """As few as are needed, since older recordings dilute a new defect. The newest must be usable."""
    newest, *older = reversed(list(signals))
    kept = {newest: checked_samples(signals[newest], rate, rpm)}
    for k in older:
        if sum(map(len, kept.values())) / rate * rpm / 60 >= TURNS_WANTED:
            break
        try:
            samples = checked_samples(signals[k], rate, rpm)
        except InputError:
            continue
        if len(samples) >= 0.9 * len(kept[newest]):  # all are cut to the shortest
            kept[k] = samples
    return kept


def _weight(diagnosis: Diagnosis) -> tuple[float, bool, int]:
    score = diagnosis.evidence[0].score if diagnosis.evidence else 0.0
    return score, diagnosis.conclusive, len(diagnosis.warnings)
