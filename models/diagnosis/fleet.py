"""Diagnosis of a whole machine: several channels, and several recordings of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.diagnose import check_settings, checked_samples, diagnose_pooled
from wearcast.models.diagnosis.result import PARTS, Diagnosis
from wearcast.models.features.bearing import FaultOrders

RECORDINGS_WANTED = 30
TURNS_WANTED = 300


def likely_fault(
    recordings: Sequence[Mapping[str, ArrayLike]], rate: float, rpm: float, orders: FaultOrders
) -> tuple[str, str]:
    """The fault that an asset's latest recordings (oldest first) show, or "unknown", and the reason."""
    if not recordings:
        return "unknown", "The asset has no vibration recording."
    channels = {name: [each[name] for each in recordings if name in each] for name in recordings[-1]}
    try:
        channel, diagnosis = diagnose_channels(channels, rate, rpm, orders)
    except InputError as cause:
        return "unknown", str(cause)
    if not diagnosis.conclusive:
        return "unknown", diagnosis.reason
    where = f" Channel {channel}." if len(channels) > 1 and diagnosis.evidence else ""
    return diagnosis.fault, " ".join([diagnosis.reason + where, *diagnosis.warnings])


def diagnose_channels(
    channels: Mapping[str, Sequence[ArrayLike]],
    rate: float,
    rpm: float,
    orders: FaultOrders,
    method: str = "auto",
    seed: int = 0,
) -> tuple[str, Diagnosis]:
    """The channel with the strongest evidence, and its diagnosis. Recordings come oldest first."""
    check_settings(rate, rpm, orders, method)
    found, refused = {}, {}
    for name, signals in channels.items():
        try:
            found[name] = diagnose_pooled(_latest(signals, rate, rpm), rate, rpm, orders, method, seed)
        except InputError as cause:
            refused[name] = cause
    if not found:
        raise next(iter(refused.values()), InputError("The recording has no channel."))
    best = max(found, key=lambda name: _weight(found[name]))
    notes = [f"Channel {name} was left out. {cause}" for name, cause in refused.items()]
    notes += [
        f"Channel {name} points to the {PARTS[other.fault]}."
        for name, other in found.items()
        if other.fault not in ("none", found[best].fault)
    ]
    return best, replace(found[best], warnings=found[best].warnings + notes)


def _latest(signals: Sequence[ArrayLike], rate: float, rpm: float) -> list[Floats]:
    """As few as are needed, since older recordings dilute a new defect. The newest must be usable."""
    kept = [checked_samples(signals[-1], rate, rpm)]
    for signal in reversed(signals[:-1]):
        if sum(map(len, kept)) / rate * rpm / 60 >= TURNS_WANTED:
            break
        try:
            samples = checked_samples(signal, rate, rpm)
        except InputError:
            continue
        if len(samples) >= 0.9 * len(kept[0]):  # all are cut to the shortest
            kept.append(samples)
    return kept


def _weight(diagnosis: Diagnosis) -> tuple[float, bool, int]:
    score = diagnosis.evidence[0].score if diagnosis.evidence else 0.0
    return score, diagnosis.conclusive, len(diagnosis.warnings)
