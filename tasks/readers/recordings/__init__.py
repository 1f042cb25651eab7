"""One recording of a waveform, in any supported form. A new form is a function and a line in READERS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.names import find_column, listed, quoted, setting
from wearcast.tasks.core.opening import read_bytes, reading, suffix_of
from wearcast.tasks.readers.recordings.axis import take_time_axis
from wearcast.tasks.readers.recordings.binary import read_numpy, read_wav
from wearcast.tasks.readers.recordings.content import SHORTEST_SIGNAL, Content
from wearcast.tasks.readers.recordings.matlab import read_mat
from wearcast.tasks.readers.recordings.tdms import read_tdms
from wearcast.tasks.readers.recordings.text import read_table
from wearcast.tasks.readers.recordings.uff import read_uff
from wearcast.tasks.settings.reading import ReadOptions

READERS: dict[str, Callable[[bytes, Path, ReadOptions], Content]] = {
    ".wav": read_wav,
    ".npy": read_numpy,
    ".npz": read_numpy,
    ".mat": read_mat,
    ".tdms": read_tdms,
    ".uff": read_uff,
    ".unv": read_uff,
    ".uff58": read_uff,
    **dict.fromkeys(
        (".csv", ".tsv", ".txt", ".dat", ".asc", ".lvm", ".xlsx", ".parquet", ".jsonl"), read_table
    ),
}
MOST_MISSING = 0.05


@dataclass(frozen=True)
class Recording:
    channels: dict[str, Floats]  # finite; lengths may differ
    rate: float | None = None  # samples per second
    notes: tuple[str, ...] = ()
    rpm: float | None = None  # where the file states the shaft's speed


def read_recording(
    path: Path,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    options: ReadOptions | None = None,
) -> Recording:
    """`channels` picks named channels, or names unnamed ones. `rate` overrides the file's."""
    options = options or ReadOptions()
    if rate is not None or channels:
        rate = options.rate if rate is None else rate
        options = replace(options, rate=rate, channels=tuple(channels or options.channels))
    data = read_bytes(path, options.limits)
    with reading(path, f"a {suffix_of(path).lstrip('.').upper() or 'text'} recording"):
        content = READERS.get(suffix_of(path), read_table)(data, path, options)
    return finish(content, str(path), options)


def finish(content: Content, file: str, options: ReadOptions) -> Recording:
    """Choose the channels, make them finite float64, and settle the rate."""
    content.channels = {
        name: np.asarray(samples, np.float64)
        for name, samples in content.channels.items()
        if samples.dtype.kind in "iuf" and len(samples) >= SHORTEST_SIGNAL
    }
    options.limits.check_columns(file, len(content.channels))
    take_time_axis(content, file, options)
    channels = {}
    stated = {}
    for name, original in _chosen(content, file, options.channels).items():
        samples = _without_gaps(content.channels[original], f"{file}, channel {quoted(name)}", content.notes)
        if samples is not None:
            channels[name] = samples
            stated[name] = float(f"{content.rates.get(original, 0):.10g}")
    if not channels:
        raise InputError(" ".join([f"{file} holds no usable signal.", *content.notes]))
    rates = set(stated.values()) - {0}
    if len(rates) > 1:
        each = ", ".join(f"{quoted(name)} at {stated[name]:g} Hz" for name in list(channels)[:8])
        raise InputError(f"{file} has {each}. Pick channels of one rate with {setting('channels')}.")
    rate = rates.pop() if rates else None
    if rate and options.rate and abs(options.rate / rate - 1) > 1e-3:
        content.notes.append(f"{file} says {rate:g} Hz, but the given rate of {options.rate:g} Hz is used.")
    return Recording(channels, options.rate or rate, tuple(content.notes), content.rpm)


def _chosen(content: Content, file: str, wanted: tuple[str, ...]) -> dict[str, str]:
    """The name to give each chosen channel, and its name in the file."""
    names = list(content.channels)
    found = {name: find_column(name, names) or _inside_struct(name, names) for name in wanted}
    if not wanted or not names:
        return {name: name for name in names}
    if all(found.values()):
        return {name: str(original) for name, original in found.items()}
    if content.named:
        raise unknown_name(f"channel of {file}", next(name for name in wanted if not found[name]), names)
    if len(found) != len(names):
        raise InputError(
            f"{file} has {len(names)} unnamed channels. In {setting('channels')} give a name for each, "
            f"or pick from {listed(names)}."
        )
    return dict(zip(wanted, names, strict=True))


def _inside_struct(name: str, names: list[str]) -> str | None:
    matches = [other for other in names if other.endswith(f".{name}")]
    return matches[0] if len(matches) == 1 else None


def _without_gaps(samples: Floats, what: str, notes: list[str]) -> Floats | None:
    present = np.isfinite(samples)
    if present.all():
        return samples
    at = np.flatnonzero(present)
    missing = at[-1] - at[0] + 1 - len(at) if len(at) else 0
    if len(at) < SHORTEST_SIGNAL or missing > MOST_MISSING * (len(at) + missing):
        notes.append(
            f"{what} is left out: {len(samples) - len(at):,} of {len(samples):,} samples are missing."
        )
        return None
    if missing:
        notes.append(f"{what}: {missing:,} missing samples were filled in from their neighbours.")
    return np.interp(np.arange(at[0], at[-1] + 1), at, samples[at])
