"""The Markdown that a person reads in the MLflow UI before promoting."""

import json
from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np

from wearcast.models.core.options import Options
from wearcast.tasks.registry.comparison import Comparison
from wearcast.tasks.registry.versions import Candidate

# The label of each score, and whether it is a time, a share or a plain number.
_SCORES = {
    "lives": ("Held-out lives", "number"),
    "crps": ("CRPS, lower is better", "time"),
    "mae": ("Mean error of the median", "time"),
    "coverage": ("Inside the 90% interval", "share"),
    "interval_score": ("Interval score, lower is better", "time"),
    "error_ratio": ("Error, as a share of age alone's", "share"),
}
HOW_TO_PROMOTE = (
    "**To forecast with this version,** add the alias `champion` under Aliases, or run `wearcast promote` "
    'with its number. The button "Promote model" only makes a copy.'
)
FEW_LIVES = 5
EMS_PER_LETTER = 0.6


def describe(candidate: Candidate, options: Options, lives: int, comparison: Comparison | None) -> str:
    kind = "simulated lives" if candidate.simulated else "lives"
    unit = candidate.time_unit
    method = f"Method `{options.method}`"
    method += f", with the law `{options.law}`" if options.law else ""
    method += f", with the measurement model `{options.measurement}`" if options.measurement else ""
    parts = [HOW_TO_PROMOTE, verdict(comparison), f"{method}, trained on {lives} {kind}."]
    if comparison:
        parts += [f"**What changed since version {comparison.champion}**", _changes(comparison.changes)]
    for contest in comparison.contests if comparison else ():
        parts.append(f"**{contest.title}**")
        parts.append(_scores({"This version": contest.challenger, "Champion": contest.champion}, unit))
    if any(key in candidate.metrics for key in _SCORES):
        parts += ["**Backtest on all of history**", _scores({"This version": candidate.metrics}, unit)]
    return "\n\n".join(parts)


def verdict(comparison: Comparison | None) -> str:
    if comparison is None:
        return "There was no champion to compare with."
    rival = f"version {comparison.champion}"
    if not comparison.contests:
        return f"Not compared with {rival}. {comparison.obstacle}"
    if len(comparison.leads) == 2:
        return f"Better than {rival} on one comparison and worse on the other."
    standing = {1: "Better than", 0: "About as good as", -1: "Worse than"}[sum(comparison.leads)]
    lives = int(max(contest.challenger["lives"] for contest in comparison.contests))
    caution = ", which is too few to be sure" if lives < FEW_LIVES else ""
    return f"{standing} {rival} on {lives} held-out {'life' if lives == 1 else 'lives'}{caution}."


def _changes(changes: Mapping[str, tuple[Any, Any]]) -> str:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return "`" + text.replace("|", "\\|").replace("`", "'") + "`"

    rows = [[key, shown(now), shown(before)] for key, (before, now) in changes.items()]
    return _table(["Setting", "This version", "Champion"], rows) if rows else "No setting changed."


def _scores(columns: Mapping[str, Mapping[str, float]], unit: str) -> str:
    def shown(value: float, kind: str) -> str:
        if kind == "share":
            return f"{value:.0%}"
        short = np.format_float_positional(value, 3, fractional=False, trim="-")
        return (f"{value:,.0f}" if abs(value) >= 100 else short) + (f" {unit}" if kind == "time" else "")

    rows = [
        [label, *(shown(scores[key], kind) for scores in columns.values())]
        for key, (label, kind) in _SCORES.items()
        if all(key in scores for scores in columns.values())
    ]
    return _table(["", *columns], rows)


def _table(header: list[str], rows: list[list[str]]) -> str:
    """MLflow's UI leaves no room between cells or below a table, so spaces make it."""
    lengths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    padded = [
        name + "&emsp;" * (ceil(EMS_PER_LETTER * (length - len(name))) + 2)
        for name, length in zip(header, lengths, strict=True)
    ]
    lines = [f"| {' | '.join(row)} |" for row in [padded, ["---"] * len(header), *rows]]
    return "\n".join([*lines, "", "&nbsp;"])
