"""The two halves of a particle method. Subclass them; a built-in one names a compiled `kernel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life

if TYPE_CHECKING:
    import pandas as pd


class Law:
    """How wear advances. A cloud is an array (rows, particles): row 0 is the wear, the rest are yours.

    Write `start` and `advance`, and perhaps `fit_history`. Give an instance to `predict`, `forecast`, `fit`
    or `backtest`, or name it in params.yaml as ``model.law: module:name``.

    Attributes
    ----------
    noises, smoothed, longest_step
        Set them on your class where the defaults do not fit.

    Examples
    --------
    >>> class Exponential(wearcast.Law):
    ...     def start(self, rng, particles):
    ...         return rng.normal([[5], [0.004]], [[0.1], [0.001]], (2, particles))
    ...
    ...     def advance(self, cloud, dt, inputs, noise):
    ...         cloud[0] *= np.exp(cloud[1] * dt + 0.001 * np.sqrt(dt) * noise[0])
    >>> list(wearcast.predict(fleet, history, wear="crack_mm", threshold=20, law=Exponential())["asset"])
    ['right', 'left']
    """

    noises: ClassVar[int] = 1  # rows of standard normals that one step needs
    smoothed: ClassVar[int | None] = None  # leading rows to part after resampling; None: all of them
    longest_step: ClassVar[float] = np.inf  # a longer gap is crossed in several steps
    # staticmethod of a compiled function (cloud, dt, inputs, constants, noise) -> None
    kernel: ClassVar[Any] = None

    def fit_history(self, history: pd.DataFrame) -> None:
        """Learn the law's parameters, and keep them as attributes. Each fold calls it on a copy.

        `history` has a row for each reading: `asset`, `time`, `wear`, the sensors, and the life's `end` and
        whether it `failed` there.
        """

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        """The cloud of a new asset, drawn from the prior."""
        raise NotImplementedError

    def advance(self, cloud: Floats, dt: float, inputs: Floats, noise: Floats) -> None:
        """Move the cloud on by `dt`, in place. `noise` has shape (noises, particles)."""
        self.kernel(cloud, dt, inputs, self.constants(), noise)

    def constants(self) -> Floats:
        """What the kernel needs to know."""
        return np.empty(0)

    def usual_inputs(self) -> dict[str, float]:
        """The columns that drive the law, such as load, each with its value for when none is recorded."""
        return {}


class Measurement:
    """p(readings given wear).

    Write `log_likelihood`, and `columns` if it reads sensors. Give an instance as for `Law`.

    Examples
    --------
    >>> class Gauge(wearcast.Measurement):
    ...     def log_likelihood(self, cloud, reading):
    ...         return -0.5 * ((reading[0] - cloud[0]) / 0.1) ** 2
    >>> list(wearcast.predict(fleet, history, wear="crack_mm", threshold=20, measurement=Gauge())["asset"])
    ['right', 'left']
    """

    # staticmethod of a compiled function (cloud, reading, dt, constants, out) -> float
    kernel: ClassVar[Any] = None

    def columns(self) -> tuple[str, ...]:
        """The sensor columns that it reads."""
        return ()

    def readings(self, life: Life) -> Floats:
        """One row per reading: the measured wear, then the columns. NaN is missing."""
        return np.column_stack([life.wear, life.matrix(self.columns())])

    def log_likelihood(self, cloud: Floats, reading: Floats) -> Floats:
        """One value per particle, for one row of `readings`."""
        raise NotImplementedError

    def weigh(self, cloud: Floats, reading: Floats, dt: float, out: Floats) -> float:
        """Write the log-likelihood to `out`, and return the value below which a reading is an outlier."""
        if self.kernel is not None:
            return self.kernel(cloud, reading, dt, self.constants(), out)
        out[:] = self.log_likelihood(cloud, reading)
        return -np.inf

    def constants(self) -> Floats:
        return np.empty(0)
