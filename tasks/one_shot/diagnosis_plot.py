"""The charts of a diagnosis as one picture file."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.charts import Chart, evenly_picked
from wearcast.tasks.core.files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_FORMATS = ("png", "svg", "pdf")
COLOURS = {
    "signal": "0.2",
    "shaft": "0.55",
    "outer": "#D55E00",
    "inner": "#0072B2",
    "element": "#009E73",
    "cage": "#CC79A7",
}
ROWS_NAMED = 6  # of a waterfall


def check_plot_path(path: Path) -> None:
    if path.suffix[1:].lower() not in PLOT_FORMATS:
        raise InputError(f"Cannot draw {path}. End the name in .png, .svg or .pdf.")


def write_plot(path: Path, title: str, charts: Sequence[Chart]) -> None:
    from matplotlib.figure import Figure

    rows = ceil(len(charts) / 2)
    figure = Figure(figsize=(15, 0.5 + 3.6 * rows), layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    for place, chart in enumerate(charts, start=1):
        axes = figure.add_subplot(rows, 2, place)
        draw_chart(axes, chart)
        axes.set_title(chart.title, loc="left")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(0, -0.17), ncols=3, frameon=False, fontsize="small")
    try:
        with replacing(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=110)
    except OSError as cause:
        raise InputError(
            f"Cannot write {path}: {cause.strerror}. Choose another place for --plot."
        ) from cause


def draw_chart(axes: "Axes", chart: Chart) -> None:
    for curve in chart.curves:
        style = "v" if curve.is_dots else "-"
        width = 0.7 if len(curve.x) > 60 else 1.4
        axes.plot(curve.x, curve.y, style, color=COLOURS[curve.colour], lw=width, label=curve.label, zorder=3)
    for markers in chart.markers:
        style = ":" if markers.is_minor else "--"
        for k, place in enumerate(markers.places):
            label = "" if k else markers.label
            axes.axvline(place, color=COLOURS[markers.colour], ls=style, lw=0.9, alpha=0.7, label=label)
    if chart.shaded:
        axes.axvspan(*chart.shaded, color="#946200", alpha=0.12, lw=0, label="band of the envelope")
    if chart.rows:
        named = evenly_picked(len(chart.rows), ROWS_NAMED)
        axes.set_yticks(named, [f"{chart.rows[row]:,.6g}" for row in named])
    elif not any((curve.y < 0).any() for curve in chart.curves):
        axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.spines[["top", "right"]].set_visible(False)
