"""Tables and remarks for a person at a terminal. Users' text is never taken as markup or control codes."""

import math
import re
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wearcast.models.decisions.costs import Costs
from wearcast.tasks.output.conditions import is_watched, unexplained
from wearcast.tasks.output.decisions import spares_lines
from wearcast.tasks.output.forecast_table import remarks_in
from wearcast.tasks.output.kind_units import CONVERTED
from wearcast.tasks.output.shift_column import shift_in

STATUS_STYLES = {
    "failed": "bold white on red",
    "urgent": "bold red",
    "plan": "yellow",
    "unknown": "magenta",
    "ok": "green",
}
_CONDITION_STYLES = {
    "alarm": "bold red",
    "changed": "yellow",
    "unknown": "magenta",
    "learning": "magenta",
    "normal": "green",
}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORECAST_HEADINGS = {
    "asset": "asset",
    "kind": "kind",
    "status": "status",
    "time": "age",
    "wear": "wear",
    "rul_p50": "life left",
    "interval": "5 to 95%",
    "p_fail": "p_fail",
    "date_p50": "fails near",
    "replace_in": "replace in",
    "fault": "fault",
}
PIPE_WIDTH = 10_000
REASONS_SHOWN = 5


def harmless(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def print_remark(text: str) -> None:
    """One line on standard error."""
    print(harmless(text), file=sys.stderr)


def _shown(value: object, digits: int = 4) -> str:
    """A few digits that matter, and all of the whole ones."""
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return f"{value:,.0f}" if 999 <= abs(float(value)) < 1e12 else f"{value:.{digits}g}"
    return "" if value is None or value is pd.NA or value is pd.NaT else harmless(str(value))


def _console() -> Console:
    """Piped output is not wrapped, so that each row stays one line."""
    width = None if sys.stdout.isatty() else PIPE_WIDTH
    return Console(width=width, markup=False, emoji=False, highlight=False)


def print_table(frame: pd.DataFrame, title: str | None = None, right: tuple[str, ...] = ()) -> None:
    """Numbers, and the columns in `right`, are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for name, column in frame.items():
        is_number = column.dtype.kind in "fiu" or name in right
        table.add_column(Text(harmless(str(name))), justify="right" if is_number else "left", overflow="fold")
    styles = [
        {"status": STATUS_STYLES, "condition": _CONDITION_STYLES}.get(name, {}) for name in frame.columns
    ]
    for row in frame.itertuples(index=False, name=None):
        cells = map(_shown, row)
        table.add_row(*(Text(cell, style.get(cell, "")) for cell, style in zip(cells, styles, strict=True)))
    console = _console()
    if title:
        console.print(Text(harmless(title), "bold"))
    console.print(table)


def print_forecasts(table: pd.DataFrame, limit: int = 40) -> None:
    """The most urgent assets, their notes, and a count of the whole fleet by status."""
    if is_watched(table):
        print_conditions(table, limit)
        return
    top = table.head(limit).fillna({"why": "", "likely_mode": ""})
    units = ""
    if "kind_unit" in top:
        top = top.assign(**{name: top[f"kind_{name}"] for name in CONVERTED})
        units = " " + top["kind_unit"]
        top = top.drop(columns="replace_in", errors="ignore")  # which is in the table's one unit
    lengths = top.filter(["rul_p05", "rul_p50", "rul_p95", "replace_in"]).map(_shown, digits=3)
    spans = zip(lengths["rul_p05"], lengths["rul_p95"], strict=True)
    view = top.assign(
        **lengths,
        interval=[f"{low} to {high}" if low else "" for low, high in spans],
        p_fail=["" if math.isnan(p) else f"{p:.0%}" for p in top["p_fail"]],
    )
    view["rul_p50"] = (view["rul_p50"] + units).where(view["rul_p50"] != "", "")
    if "date_p50" in view:
        view["date_p50"] = view["date_p50"].fillna("").astype("str").str[:10]
    headings = {name: heading for name, heading in _FORECAST_HEADINGS.items() if name in view}
    view = view[list(headings)].rename(columns=headings)
    console = _console()
    for spare in ("wear", "age"):  # on a narrow terminal, fewer columns read better than wrapped ones
        if sum(2 + max(map(len, [name, *map(_shown, view[name])])) for name in view) - 2 > console.width:
            view = view.drop(columns=spare, errors="ignore")
    if shift := shift_in(table):
        console.print(Text(harmless(shift), "bold red"), end="\n\n")
    print_table(view, right=("life left", "5 to 95%", "p_fail", "replace in"))
    if len(table) > limit:
        console.print(f"... and {len(table) - limit:,} more assets.")
    console.print()
    for row in top[top["status"].isin(["urgent", "plan"])].head(REASONS_SHOWN).to_dict("records"):
        mode = [f"the likely failure is {row['likely_mode']}"] if row.get("likely_mode") else []
        if why := "; ".join(filter(None, [row.get("why"), *mode])):
            console.print(Text.assemble((harmless(row["asset"]), "bold"), f": {harmless(why)}"))
    # With few failures to learn from every status may be `plan`, which must not hide an alarm.
    for row in unexplained(table, alarms_in=("plan",)).head(REASONS_SHOWN).to_dict("records"):
        since = row.get("since_date") or f"age {_shown(row['since'])}"
        said = f": {row['condition']} since {since}: {row['signs']}"
        if row["condition"] == "learning":
            said = f": apart from its peers: {row['peer_signs']}"
        console.print(Text.assemble((harmless(row["asset"]), "bold"), harmless(said)))
    for note, assets in _shared_notes(top.assign(note=remarks_in(top))).items():
        who = "All" if len(assets) == len(table) > 1 else ", ".join(assets)
        console.print(Text.assemble((harmless(who), "bold"), f": {harmless(note)}"))
    counts = table["status"].value_counts()
    summary = ", ".join(f"{counts[status]:,} {status}" for status in STATUS_STYLES if status in counts)
    horizons = table["horizon"].dropna().unique() if "horizon" in table else []
    within = ""
    if len(horizons):
        low = _shown(min(horizons))
        high = _shown(max(horizons))
        within = f" p_fail is the chance of failure within {low if low == high else f'{low} to {high}'}."
    console.print(f"{summary or 'No assets'}.{within}")


def print_conditions(table: pd.DataFrame, limit: int = 40) -> None:
    """The assets that have changed most, their notes, and a count of the whole fleet by condition."""
    top = table.head(limit)
    console = _console()
    view = top.assign(since=top["since_date"]) if "since_date" in top else top
    has_peers = "peers" in top and top["peers"].isin(["apart", "alike"]).any()
    shown = ["asset", "condition", "time", "since", "velocity_rms", "zone", "fault", "signs"]
    view = view.filter([*shown, "peers"] if has_peers else shown)
    print_table(view.rename(columns={"time": "age", "velocity_rms": "mm/s"}))
    if len(table) > limit:
        console.print(f"... and {len(table) - limit:,} more assets.")
    console.print()
    for asset, signs in zip(top["asset"], top.get("peer_signs", [""] * len(top)), strict=True):
        if isinstance(signs, str) and signs:
            console.print(Text.assemble((harmless(asset), "bold"), f": {harmless(signs)}"))
    for note, assets in _shared_notes(top.assign(status="")).items():
        who = "All" if len(assets) == len(top) > 1 else ", ".join(assets)
        console.print(Text.assemble((harmless(who), "bold"), f": {harmless(note)}"))
    counts = table["condition"].value_counts()
    parts = [f"{counts[name]:,} {name}" for name in _CONDITION_STYLES if name in counts]
    if unjudged := len(table) - int(table["condition"].isin(list(_CONDITION_STYLES)).sum()):
        parts.append(f"{unjudged:,} with no condition")
    summary = ", ".join(parts)
    console.print(f"{summary or 'No assets'}.")


def print_spares(table: pd.DataFrame, costs_for: Callable[[str], Costs]) -> None:
    for line in spares_lines(table, costs_for):
        print(harmless(line))


def _shared_notes(table: pd.DataFrame) -> dict[str, list[str]]:
    """Each remark once, with the assets that it is about."""
    notes: dict[str, list[str]] = {}
    for asset, status, note in zip(table["asset"], table["status"], table["note"].fillna(""), strict=True):
        for part in filter(None, [note] if status == "unknown" else note.split("; ")):
            notes.setdefault(part, []).append(asset)
    return notes
