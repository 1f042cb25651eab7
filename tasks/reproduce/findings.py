"""What an experiment yields: tables, plots and remarks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearcast.models.core.arrays import Floats


@dataclass(frozen=True)
class Table:
    """Published figures go in columns whose names start with "paper", NaN where the paper has none."""

    name: str  # the file's stem
    title: str
    rows: Sequence[Mapping[str, object]]
    note: str = ""

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.rows))


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    figure: Figure


Finding = Table | Plot | str


def panels(rows: int = 1, columns: int = 1) -> tuple[Figure, list[list[Axes]]]:
    """A grid of axes that needs no display."""
    figure = Figure(figsize=(max(4.2 * columns, 7.0), 2.8 * rows + 0.6), layout="constrained")
    grid = [list(row) for row in figure.subplots(rows, columns, squeeze=False)]
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def draw_band(axes: Axes, x: Floats, band: Floats, label: str, colour: str = "C0") -> None:
    """A line inside a shaded interval. `band` is (points, 3): low, middle and high."""
    low, middle, high = np.where(np.isfinite(band), band, np.nan).T
    axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, middle, color=colour, label=label)
