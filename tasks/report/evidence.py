"""How far the model can be trusted: its backtest, summed up for the page."""

from dataclasses import dataclass
from math import nan
from typing import Any

from wearcast.models.decisions.policies import PolicyResult, compare_policies
from wearcast.models.evaluation.metrics import calibration_curve, summarise
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.held_out import error_over_life, errors_of_failures, main_method, method_label
from wearcast.tasks.report.packing import plain
from wearcast.tasks.report.wording import number, percent

LEAST_COVERAGE = 0.8  # of the 90% ranges
WORSE_THAN_AGE = 1.005  # an error ratio that no longer rounds to 1.00
TOLERATED_COST = 0.05  # above the cheapest policy


@dataclass(frozen=True)
class Score:
    error: float  # the mean of `errors_of_failures`: the one measure of error that the page gives
    coverage: float


@dataclass(frozen=True)
class Evidence:
    method: str
    scores: dict[str, Score]  # by method, the model's own first
    lives: int
    failures: int
    # The lives that fail are the short ones, which flatters a pessimist. This also weighs the others.
    loses_on_all_lives: bool
    policies: dict[str, PolicyResult]
    curves: list[dict[str, Any]]

    @property
    def too_sure(self) -> bool:
        return self.scores[self.method].coverage < LEAST_COVERAGE

    @property
    def error_ratio(self) -> float | None:
        """Against age alone."""
        if self.method == "age" or "age" not in self.scores:
            return None
        return self.scores[self.method].error / max(self.scores["age"].error, 1e-9)

    @property
    def loses_to_age(self) -> bool:
        return (self.error_ratio or 1.0) >= WORSE_THAN_AGE

    def cautions(self) -> list[str]:
        """Findings that a planner must see before acting on the top of the page."""
        cautions = []
        if self.error_ratio and self.loses_to_age:
            cautions.append(
                f"On past lives this model was worse than going by age alone: its error was "
                f"{number(self.error_ratio)} times as large."
            )
        elif self.loses_on_all_lives:
            cautions.append(
                "Counting the past lives that did not fail too, this model was worse than going by age alone."
            )
        if self.too_sure:
            held = percent(self.scores[self.method].coverage)
            cautions.append(
                f"On past lives this model's 90% ranges held only {held} of the time. Leave a margin."
            )
        if self.policies:
            name, best = min(self.policies.items(), key=lambda policy: policy[1].cost_rate)
            extra = self.policies["forecast"].cost_rate / best.cost_rate - 1
            if extra > TOLERATED_COST:
                rival = "at a fixed age" if name == "fixed interval" else "on failure"
                cautions.append(
                    f"On past lives this forecast cost {percent(extra)} more than replacing {rival}."
                )
        return cautions


def evidence(report: Report) -> Evidence | None:
    """None where no life was held out."""
    replays = {name: replay for name, replay in report.backtest.items() if replay.failed.any()}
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
    summaries = {name: summarise(replays[name], replays.get("age")) for name in names}
    return Evidence(
        method=method,
        scores={
            name: Score(float(errors_of_failures(replays[name]).mean()), summary.get("coverage", nan))
            for name, summary in summaries.items()
        },
        lives=len(set(replays[method].asset)),
        failures=len(set(replays[method].failures.asset)),
        loses_on_all_lives=summaries[method].get("error_ratio", 1.0) >= WORSE_THAN_AGE,
        policies=compare_policies(replays[method], report.costs) if report.costs.priced else {},
        curves=curves,
    )
