"""What a recording file holds, before channels are chosen and checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.names import column_key

RATE_NAME = re.compile(r"(fs|sr|(sampl(e|ing)_?)(rate|freq(uency)?))(_hz)?")
SHORTEST_SIGNAL = 2


@dataclass
class Content:
    channels: dict[str, NDArray[Any]]
    named: bool = True  # False: the names are ch1, ch2, ...
    rates: dict[str, float] = field(default_factory=dict)  # by channel
    rpm: float | None = None
    notes: list[str] = field(default_factory=list)

    def at_rate(self, rate: float | None) -> "Content":
        if rate is not None and np.isfinite(rate) and rate > 0:
            self.rates = dict.fromkeys(self.channels, float(rate))
        return self


def unnamed(columns: list[NDArray[Any]]) -> Content:
    return Content({f"ch{k}": column for k, column in enumerate(columns, 1)}, named=False)


def columns_of(array: NDArray[Any], file: str, limits: Limits) -> list[NDArray[Any]]:
    """A matrix has more samples than channels, whichever way it lies."""
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2:
        raise InputError(f"{file} holds an array of shape {array.shape}. Save it as samples by channels.")
    if array.ndim == 1:
        return [array]
    limits.check_columns(file, min(array.shape))
    return list(array.T if array.shape[0] >= array.shape[1] else array)


def from_variables(variables: Mapping[str, NDArray[Any]], file: str, limits: Limits) -> Content:
    """Named arrays, as MATLAB and NumPy save them: the long ones are signals, and scalars describe them."""
    numeric = {name: array for name, array in variables.items() if array.dtype.kind in "iuf"}
    scalars = {column_key(n.rsplit(".")[-1]): float(a.item()) for n, a in numeric.items() if a.size == 1}
    longest = max((max(array.shape) for array in numeric.values() if array.size > 1), default=0)
    content = Content({})
    for name, array in numeric.items():
        # Short vectors beside long ones are settings, such as a bearing's fault frequencies.
        if array.size >= SHORTEST_SIGNAL and max(array.shape) >= min(longest, 32):
            columns = columns_of(array, file, limits)
            names = [name] if len(columns) == 1 else [f"{name}_{k}" for k in range(1, len(columns) + 1)]
            content.channels.update(zip(names, columns, strict=True))
    rates = {value for name, value in scalars.items() if RATE_NAME.fullmatch(name)}
    # A bare `rate` beside a sampling rate is the shaft's.
    rates = rates or {value for name, value in scalars.items() if name in ("rate", "rate_hz")}
    speeds = {value for name, value in scalars.items() if name.endswith("rpm") and value > 0}
    content.rpm = speeds.pop() if len(speeds) == 1 else None
    return content.at_rate(rates.pop() if len(rates) == 1 else None)
