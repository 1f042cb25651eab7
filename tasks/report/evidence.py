"""How far the model can be trusted: its backtest, summed up for the page."""

from dataclasses import dataclass
from typing import Any

from wearcast.models.decisions.policies import PolicyResult, compare_policies
from wearcast.models.metrics import calibration_curve, summarise
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.held_out import error_over_life, main_method, method_label
from wearcast.tasks.report.packing import plain


@dataclass(frozen=True)
class Evidence:
    method: str
    scores: dict[str, dict[str, float]]  # by method, the model's own first
    policies: dict[str, PolicyResult]
    curves: list[dict[str, Any]]


def evidence(report: Report) -> Evidence | None:
    """None where no life was held out."""
    replays = {name: replay for name, replay in report.backtest.items() if len(replay.time)}
    method = report.prognoser.options.method if report.prognoser else main_method(replays)
    if method not in replays:
        return None
    names = list(dict.fromkeys([method, *replays]))
    curves = [
        {
            "label": method_label(name),
            "error": [list(map(plain, values)) for values in error_over_life(replays[name])],
            "calibration": [list(map(plain, 100 * values)) for values in calibration_curve(replays[name])],
        }
        for name in names
        if name in (method, "age")
    ]
    return Evidence(
        method,
        {name: summarise(replays[name], replays.get("age")) for name in names},
        compare_policies(replays[method], report.costs) if report.costs.priced else {},
        curves,
    )
