"""Forecast the measurement, and keep filtering (Wang, Wang and Gao 2015)."""

from typing import Protocol

import numpy as np

from wearcast.models.core.arrays import Floats


class SeriesForecaster(Protocol):
    """A storable dataclass that continues a series of measurements, all in standard units."""

    def futures(
        self, time: Floats, values: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Times ahead of `time[-1]`, as far as it can see, and `count` possible futures: (count, times).

        The futures should differ as much as the forecaster errs. With too short a past, return no times.
        """
        ...


def evenly(time: Floats, values: Floats, spacing: float) -> Floats:
    """The series every `spacing`, ending at its last time."""
    steps = int((time[-1] - time[0]) / spacing + 1e-3)
    return np.interp(time[-1] - spacing * np.arange(steps, -1, -1), time, values)
