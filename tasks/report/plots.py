"""The backtest as PNG files. The same replays give the same bytes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.evaluation.metrics import ALPHA, bounded_rul, calibration_curve
from wearcast.tasks.core.files import replacing
from wearcast.tasks.report import wording
from wearcast.tasks.report.held_out import error_over_life, main_method, method_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wearcast.models.evaluation.backtest import Replay
    from wearcast.models.preparation.selection import FeatureScore

LIVES_SHOWN = 6
FEATURES_SHOWN = 25
BLUE = "#1f5fae"
GREY = "#6b7480"
INK = "#1b2430"
COLOURS = (BLUE, "#c2570c", "#1a7f4b", "#9333a8", "#b3261e", "#0e8a99", "#8a6d00")
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a name with dollar signs is not a formula
}


def write_backtest_plots(
    folder: Path, replays: Mapping[str, Replay], ranking: Sequence[FeatureScore] = (), time_unit: str = ""
) -> list[Path]:
    """Write rul.png, error.png and calibration.png given held-out lives, and features.png given a ranking."""
    from matplotlib import style

    replays = {name: replay for name, replay in replays.items() if replay.failed.any()}
    figures = {}
    with style.context(["default", STYLE]):
        if replays:
            method = main_method(replays)
            figures["rul.png"] = _rul(method, replays[method].failures, wording.time_unit(time_unit))
            figures["error.png"] = _error(replays)
            figures["calibration.png"] = _calibration(replays)
        if ranking:
            figures["features.png"] = _features(ranking)
        for name, figure in figures.items():
            with replacing(folder / name) as temporary:
                figure.savefig(temporary, format="png", dpi=110, metadata={"Software": None})
    return [folder / name for name in figures]


def _figure(title: str, width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height))
    figure.suptitle(title, fontweight="bold")
    return figure


def _short(name: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return printable if len(printable) <= 40 else f"{printable[:19]}…{printable[-20:]}"


def _rul(method: str, replay: Replay, unit: str) -> Figure:
    """Lives are picked evenly from the shortest to the longest, whatever their forecasts were like."""
    names, first = np.unique(replay.asset, return_index=True)
    picks = np.linspace(0, len(names) - 1, min(len(names), LIVES_SHOWN)).round().astype(int)
    shown = names[np.argsort(replay.end[first], kind="stable")[picks]]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = -(-len(shown) // columns)
    title = f"{method_label(method)} on {len(shown)} of {len(names)} held-out lives"
    figure = _figure(title, max(3.3 * columns, 6.6), 2.6 * rows + 0.9)
    for panel, name in enumerate(shown, start=1):
        own = np.flatnonzero(replay.asset == name)
        own = own[np.argsort(replay.time[own], kind="stable")]
        time = replay.time[own]
        end = replay.end[own[0]]
        low, median, high = bounded_rul(replay.rows(own))[:, [P05, P50, P95]].T
        axes = figure.add_subplot(rows, columns, panel)
        cone = [(1 - ALPHA) * end, 0], [(1 + ALPHA) * end, 0]
        axes.fill_between([0, end], *cone, color=GREY, alpha=0.25, lw=0, label=f"α-λ cone, ±{ALPHA:.0%}")
        axes.plot([0, end], [end, 0], color=INK, lw=1, label="truth")
        axes.vlines(time, low, high, color=BLUE, alpha=0.45, lw=2, label="90% interval")
        axes.plot(time, median, "o-", color=BLUE, ms=3, lw=1, label="median forecast")
        top = np.clip(1.05 * high.max(), 1.25 * end, 2.5 * end)
        axes.set(title=_short(str(name)), xlim=(0, 1.02 * end), ylim=(0, top))
        axes.set(xlabel=f"Age ({unit})", ylabel=f"Remaining life ({unit})")
        axes.locator_params(nbins=5)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _line(name: str, position: int) -> dict[str, Any]:
    if name == "age":
        return {"label": method_label(name), "color": GREY, "ls": "--", "marker": "s", "ms": 3}
    colour = COLOURS[position % len(COLOURS)]
    marker = "o^vDP"[position % 5]
    return {"label": name, "color": colour, "marker": marker, "ms": 4}


def _error(replays: Mapping[str, Replay]) -> Figure:
    figure = _figure("Error over life, on held-out lives", 6.6, 4)
    axes = figure.add_subplot(xlabel="Life used (%)", ylabel="Mean error (% of life)", xlim=(0, 100))
    for position, (name, replay) in enumerate(replays.items()):
        axes.plot(*error_over_life(replay), **_line(name, position))
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _calibration(replays: Mapping[str, Replay]) -> Figure:
    figure = _figure("Calibration, on held-out lives", 5.4, 5)
    axes = figure.add_subplot(
        xlabel="Stated chance of failing by a time (%)", ylabel="Had failed by then (%)"
    )
    axes.plot([0, 100], [0, 100], color=INK, lw=0.8, label="as stated")
    for position, (name, replay) in enumerate(replays.items()):
        nominal, observed = calibration_curve(replay)
        axes.plot(100 * nominal, 100 * observed, markevery=20, **_line(name, position))
    axes.text(98, 3, "fails later than forecast", ha="right", color=GREY)
    axes.text(3, 97, "fails sooner than forecast", va="top", color=GREY)
    axes.set(xlim=(0, 100), ylim=(0, 101))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _features(ranking: Sequence[FeatureScore]) -> Figure:
    shown = ranking[:FEATURES_SHOWN]
    figure = _figure(f"The best {len(shown)} of {len(ranking)} features", 6.6, 1.4 + 0.22 * len(shown))
    axes = figure.add_subplot(xlabel="Score (0 to 1)", xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6))
    for kept, label, fill in ((True, "kept", BLUE), (False, "left out", "white")):
        places = [place for place, feature in enumerate(shown) if feature.kept == kept]
        if places:
            scores = [shown[place].score for place in places]
            axes.barh(places, scores, height=0.7, color=fill, edgecolor=BLUE, label=label)
    axes.set_yticks(range(len(shown)), [_short(feature.name) for feature in shown])
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
