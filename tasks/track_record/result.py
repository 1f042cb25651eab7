"""The track record as plain data, and in words."""

from dataclasses import asdict, dataclass
from statistics import median
from typing import Any, Literal

from wearcast.tasks.core.names import counted, listed
from wearcast.tasks.core.numbers import rounded

Verdict = Literal["warned", "missed", "not forecast"]
Outcome = Literal["failed", "replaced", "came to nothing", "open"]

FEW_LIVES = 10
NOMINAL_COVERAGE = 0.9
LEAST_LIVES_JUDGED = 5
SHORTFALL_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Failure:
    asset: str
    kind: str
    life: int
    date: str  # empty where the readings have no dates
    verdict: Verdict
    # From the start of the warning that stood when it failed. None where there was none, or where wear
    # crossed its threshold at some time between two runs.
    warning: float | None  # in the unit of time
    warning_days: float | None  # by the calendar
    was_urgent: bool


@dataclass(frozen=True)
class UrgentCall:
    asset: str
    kind: str
    life: int
    date: str
    outcome: Outcome


@dataclass(frozen=True)
class TrackRecord:
    since: str  # the first run, in UTC
    failures: tuple[Failure, ...]
    calls: tuple[UrgentCall, ...]
    coverage: float | None  # of the 5 to 95% ranges, on lives that failed; each life weighs the same
    coverage_lives: int
    outlived: int  # lives that have not failed, and have passed the 95% bound of their first forecast
    saving: float | None  # None where no costs are set
    replaced_on_warning: int
    time_unit: str

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def sentences(self) -> list[str]:
        return [*self._of_failures(), *self._of_calls(), *self._of_coverage(), *self._of_saving()]

    def shortfall(self) -> str | None:
        """A warning if live coverage is too low for chance, by a binomial test with a trial for each life."""
        if (
            self.coverage is None
            or self.coverage >= NOMINAL_COVERAGE
            or self.coverage_lives < LEAST_LIVES_JUDGED
        ):
            return None
        from scipy.special import bdtr

        covered = round(self.coverage * self.coverage_lives)
        if bdtr(covered, self.coverage_lives, NOMINAL_COVERAGE) >= SHORTFALL_SIGNIFICANCE:
            return None
        return (
            f"The forecasts' ranges held only {self.coverage:.0%} of the time on the {self.coverage_lives:,} "
            "lives that have failed since the first run, which is too far below 90% to be chance. Allow a "
            "wider margin, and train again on those lives."
        )

    def assumptions(self) -> list[str]:
        """Behind the saving."""
        if self.saving is None or not self.replaced_on_warning:
            return []
        return [
            "The saving is an estimate, not a measurement. It assumes that each of those parts was replaced "
            "because of its warning, and would otherwise have run on for the horizon.",
            "It takes each part's last forecast as right: the part is credited with its chance of failure "
            "within the horizon, times what a failure costs over a planned job, and charged for the share of "
            "its life that was thrown away.",
            "Costs are today's. Failures, and parts replaced unwarned, count as neither gain nor loss.",
        ]

    def _of_failures(self) -> list[str]:
        if not self.failures:
            return [f"No failure is recorded since the first run, on {self.since[:10]}."]
        warned = [failure for failure in self.failures if failure.verdict == "warned"]
        missed = [failure.asset for failure in self.failures if failure.verdict == "missed"]
        unseen = [failure.asset for failure in self.failures if failure.verdict == "not forecast"]
        text = f"{counted(len(self.failures), 'failure')} since the first run, on {self.since[:10]}: "
        text += f"{len(warned):,} warned of, {len(missed):,} missed"
        lines = [text + f", {len(unseen):,} with no forecast" * bool(unseen) + "."]
        if ahead := self._ahead(warned):
            urgent = sum(failure.was_urgent for failure in warned)
            lines.append(
                f"The warning came {ahead}, and had become urgent for {urgent:,} of {len(warned):,}."
            )
        if missed:
            lines.append(f"Missed, with the status still ok: {listed(dict.fromkeys(missed))}.")
        return lines

    def _ahead(self, warned: list[Failure]) -> str:
        lengths = [failure.warning_days for failure in warned if failure.warning_days is not None]
        unit = "days"
        if not lengths:
            lengths = [failure.warning for failure in warned if failure.warning is not None]
            unit = self.time_unit or "units of time"
        if not lengths:
            return ""
        if len(lengths) == 1:
            return f"{rounded(lengths[0])} {unit} ahead"
        return f"a median of {rounded(median(lengths))} {unit} ahead, the shortest {rounded(min(lengths))}"

    def _of_calls(self) -> list[str]:
        if not self.calls:
            return ["No asset has been called urgent."]
        words: dict[Outcome, str] = {
            "failed": "ended in failure",
            "replaced": "ended in replacement before failure",
            "came to nothing": "came to nothing",
            "open": "still open",
        }
        outcomes = [call.outcome for call in self.calls]
        parts = [
            f"{outcomes.count(outcome):,} {text}"
            for outcome, text in words.items()
            if outcome in outcomes or outcome == "came to nothing"
        ]
        return [f"{counted(len(self.calls), 'urgent call')}: {', '.join(parts)}."]

    def _of_coverage(self) -> list[str]:
        lines = []
        if self.coverage is not None:
            lives = counted(self.coverage_lives, "failed life", "failed lives")
            doubt = " So few lives say little." * (self.coverage_lives < FEW_LIVES)
            lines.append(
                f"Live coverage: on {lives}, the 5 to 95% range held {self.coverage:.0%} of the time, where "
                f"90% is due.{doubt}"
            )
        if shortfall := self.shortfall():
            lines.append(shortfall)
        if self.outlived:
            parts = counted(self.outlived, "unfailed part")
            whose = "its" if self.outlived == 1 else "their"
            lines.append(f"{parts} ran past the 95% bound of {whose} first forecast.")
        return lines

    def _of_saving(self) -> list[str]:
        if not self.replaced_on_warning:
            return [] if self.saving is None else ["No part was replaced on a warning, so no saving counts."]
        text = f"{counted(self.replaced_on_warning, 'part')} replaced on a warning"
        if self.saving is None:
            return [f"{text}. With costs set, the saving is estimated."]
        result = "saving" if self.saving >= 0 else "loss"
        return [f"{text}, for an estimated {result} of {rounded(abs(self.saving))}."]
