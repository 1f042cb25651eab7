"""The lengths of past lives: Kaplan and Meier's curve, and a Weibull probability plot."""

from collections.abc import Mapping

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes

from wearcast.models.core.arrays import Floats
from wearcast.models.lifetimes.classical import fit_classical
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.kaplan_meier import kaplan_meier
from wearcast.models.lifetimes.likelihood import Family
from wearcast.models.lifetimes.records import Records
from wearcast.tasks.report import wording
from wearcast.tasks.report.life_words import short_number
from wearcast.tasks.report.pictures import RED, Picture
from wearcast.tasks.report.plots import BLUE, GREY, INK, STYLE

PERCENTS = np.array([0.001, 0.01, 0.1, 1, 3, 10, 30, 63.2, 90, 99])
MOST_MARKS = 300


def lifetimes_picture(
    kinds: Mapping[str, tuple[Records, LifeDistribution | None]], time_unit: str
) -> Picture:
    """A row for each kind, from its lives and the distribution that forecasts from age rest on."""
    age = f"Age ({wording.time_unit(time_unit)})"
    with style.context(["default", STYLE]):
        figure = Picture(figsize=(9.5, 3.7 * len(kinds)))
        rows = figure.subplots(len(kinds), 2, squeeze=False)
        for (left, right), (kind, (records, life)) in zip(rows, kinds.items(), strict=True):
            name = f"{kind}: " if kind else ""
            _survival(left, records, life)
            _weibull_paper(right, records)
            left.set(title=f"{name}Kaplan–Meier survival", xlabel=age, ylabel="Still working (%)")
            right.set(title=f"{name}Weibull probability plot", xlabel=age, ylabel="Failed (%)")
    return figure


def _survival(axes: Axes, records: Records, life: LifeDistribution | None) -> None:
    curve = kaplan_meier(records)
    last = float(records.end.max())
    ages = np.r_[0, curve.ages, last]
    low, best, high = (
        100 * np.r_[1, each, each[-1]] for each in (curve.bounds()[0], curve.survival, curve.bounds()[1])
    )
    axes.fill_between(ages, low, high, step="post", color=BLUE, alpha=0.2, lw=0, label="90% bounds")
    axes.step(ages, best, where="post", color=BLUE, label="past lives")
    if len(cut := np.sort(records.end[records.failed == 0])):
        cut = cut[:: len(cut) // MOST_MARKS + 1]
        axes.plot(cut, 100 * curve.before(cut), "|", color=INK, ms=6, mew=0.7, label="suspended")
    if life:
        grid = np.linspace(0, 1.1 * last, 200)
        axes.plot(grid, 100 * life.survival(grid), color=GREY, ls="--", label="forecast from age")
    axes.set_xlim(left=0)
    axes.legend(loc="lower left")


def _weibull_paper(axes: Axes, records: Records) -> None:
    """On these axes a Weibull life is a straight line, whose slope is its shape."""

    def height(failed: Floats) -> Floats:
        return np.log(-np.log1p(-failed))

    curve = kaplan_meier(records)
    # Each failure stands halfway up its step, so that the last one has a place too.
    points = height(np.minimum(1 - (curve.survival + curve.before(curve.ages)) / 2, 0.999))
    axes.plot(curve.ages, points, "o", color=BLUE, ms=3.5, label="failures")
    # Up to 70% at least, unless that would be far above the last failure.
    top = min(max(points.max() + 0.5, 0.2), points.max() + 3)
    limits = float(min(points.min() - 0.5, -3)), float(top)
    if fit := fit_classical(records, Family.WEIBULL):
        heights = np.linspace(*limits, 50)
        low, best, high = fit.life_at(-np.expm1(-np.exp(heights))).T
        axes.plot(
            best,
            heights,
            color=RED,
            label=f"shape {fit.shape()[1]:.3g}, scale {short_number(fit.scale()[1])}",
        )
        axes.fill_betweenx(heights, low, high, color=RED, alpha=0.15, lw=0, label="90% bounds")
        axes.set_xlim(min(curve.ages[0], best[0]) / 1.3, 1.3 * max(curve.ages[-1], best[-1]))
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(_few_ticks(decades=np.ptp(np.log10(axes.get_xlim()))))
    axes.xaxis.set_major_formatter(lambda age, _: short_number(age))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_yticks(height(PERCENTS / 100), [f"{percent:g}" for percent in PERCENTS])
    axes.set_ylim(*limits)
    axes.legend(loc="upper left")


def _few_ticks(decades: float) -> ticker.Locator:
    """So that long numbers do not overlap."""
    if decades < 0.8:
        return ticker.MaxNLocator(4)
    if decades < 1.8:
        return ticker.LogLocator(subs=(1, 2, 5))
    return ticker.LogLocator(subs=(1, 3)) if decades < 2.8 else ticker.LogLocator(numticks=6)
