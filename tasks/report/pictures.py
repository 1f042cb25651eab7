"""Figures for a notebook or a file: one asset's forecast, and each machine's lives."""

from io import BytesIO

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure

from wearcast.models.core.forecast import LEVELS, P05, P50, P95, Forecast
from wearcast.models.core.lives import Life
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.output.findings import timelines
from wearcast.tasks.report import wording
from wearcast.tasks.report.plots import BLUE, GREY, INK, STYLE

RED = "#b3261e"
ENDS = {"failed": ("X", RED), "suspended": ("|", INK), "in service": (">", BLUE)}
MACHINES_SHOWN = 80


class Picture(Figure):
    """Shows in a notebook without pyplot, whose global state is the user's."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=110, metadata={"Software": None})
        return image.getvalue()


def forecast_picture(
    forecast: Forecast, life: Life, prognoser: Prognoser, time_unit: str, wear_unit: str
) -> Picture:
    unit = wording.time_unit(time_unit)
    (low, median, high) = forecast.rul[[P05, P50, P95]]
    with style.context(["default", STYLE]):
        figure = Picture(figsize=(9.5, 3.8))
        figure.suptitle(
            f"{forecast.asset}: {median:,.4g} {unit} left ({low:,.4g} to {high:,.4g})", fontweight="bold"
        )
        wear, risk = figure.subplots(1, 2, width_ratios=(3, 2))
        if np.isfinite(life.wear).any():
            wear.plot(life.time, life.wear, ".", color=GREY, ms=3, label="measured")
        time, lower, estimate, upper = forecast.path.T
        wear.fill_between(time, lower, upper, color=BLUE, alpha=0.2, lw=0, label="5 to 95%")
        wear.plot(time, estimate, color=BLUE, label="estimated")
        level, early, middle, late = np.where(np.isfinite(forecast.fan), forecast.fan, np.nan).T
        wear.fill_betweenx(level, early, late, color=BLUE, alpha=0.2, lw=0)
        wear.plot(middle, level, color=BLUE, ls="--", label="forecast")
        wear.axhline(prognoser.failure_level, color=RED, lw=1, label="failure")
        wear.set(xlabel=f"Age ({unit})", ylabel=wording.wear_axis(wear_unit, prognoser.uses_health_index))
        wear.legend(loc="best")
        shown = np.isfinite(forecast.rul) & (LEVELS <= 0.98)
        risk.plot(forecast.rul[shown], 100 * LEVELS[shown], color=BLUE)
        risk.set(
            xlabel=f"Time from the last reading ({unit})", ylabel="Chance of having failed (%)", ylim=(0, 100)
        )
        risk.set_xlim(left=0)
    return figure


def lives_picture(lives: pd.DataFrame) -> Picture:
    """`lives` is a `life_table`."""
    groups = [dict(list(machines.items())[:MACHINES_SHOWN]) for machines in timelines(lives)] or [{}]
    heights = [1.0 + 0.24 * len(machines) for machines in groups]
    with style.context(["default", STYLE]):
        figure = Picture(figsize=(9.5, 0.7 + sum(heights)))
        figure.suptitle("Each machine's lives", fontweight="bold")
        marks = {}
        for axes, machines in zip(
            figure.subplots(len(groups), squeeze=False, height_ratios=heights)[:, 0], groups, strict=True
        ):
            for place, own in enumerate(machines.values()):
                for life in own.itertuples():
                    marker, colour = ENDS[life.outcome]
                    (marks[life.outcome],) = axes.plot(
                        [life.start, life.end],
                        [place, place],
                        color=BLUE if marker == ">" else GREY,
                        lw=2,
                        marker=marker,
                        markevery=[1],
                        mfc=colour,
                        mec=colour,
                        ms=7,
                    )
            axes.set_yticks(range(len(machines)), [name[:40] for name in machines])
            axes.set_ylim(len(machines) - 0.4 + (not machines), -0.6)
            axes.grid(axis="y", visible=False)
        figure.legend(marks.values(), marks, loc="outside lower center", ncols=3)
    return figure
