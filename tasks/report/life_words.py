"""Life data analysis in words."""

import re

import numpy as np
import pandas as pd

from wearcast.models.decisions.replacement import cost_rate_to_failure
from wearcast.tasks.one_shot.life_data import ANY_MODE, LifeData
from wearcast.tasks.report.wording import count, number, time_unit

BEYOND_THE_DATA = 2.0  # times the greatest age
LARGEST_IN_FULL = 1e7


def sentences(found: LifeData, unit: str) -> list[str]:
    def time(value: float) -> str:
        return f"{short_number(value)} {time_unit(unit)}"

    records = found.records
    failures = round(records.failures)
    suspensions = round(records.lives) - failures
    lines = [f"{count(failures, 'life', 'lives')} failed, and {suspensions:,} were suspended or still run."]
    if late := round(records.rows(records.entry > 0).lives):
        lines.append(f"{late:,} of them were first seen late, and count only from that age on.")
    if len(found.fits):
        lines += ["", *_described(found.fits), ""]
    elif failures > 1:
        lines.append("No Weibull or lognormal fits these lives best, so what follows is rough.")
    oldest = float(records.end.max())
    if (found.fits.loc[found.fits["mode"] == ANY_MODE, "median"] > BEYOND_THE_DATA * oldest).any():
        lines.append(
            f"No life was followed beyond {time(oldest)}. Figures above that are extrapolated: they rest on "
            "the choice of distribution, which the bounds do not allow for."
        )
    if early := round(found.next_life.early_share * failures):
        b10, median = map(time, found.next_life.remaining(0.0, np.array([0.1, 0.5])))
        lines.append(
            f"About {early} of the failures came early in life, so one Weibull or lognormal fits badly. "
            f"Allowing for them, B10 is {b10} and the median life {median}."
        )
    if failures < 2:
        lines.append("It takes two failures to fit a distribution, so what follows is rough.")
    lines.append(
        f"Of the {len(found.in_service):,} in service, expect {found.expected_failures():.3g} to fail "
        f"within {time(found.horizon)}."
        if len(found.in_service)
        else "No asset is in service. To see how many failures to expect, give the fleet."
    )
    if (best := found.best_interval()) and np.isfinite(best.age):
        saving = 1 - best.cost_rate / cost_rate_to_failure(found.next_life, found.costs)
        lines.append(
            f"The best fixed interval is {time(best.age)}. "
            f"It costs {saving:.0%} less than running to failure."
        )
    elif best:
        lines.append("No fixed interval costs less than running to failure.")
    return lines


def short_number(value: float) -> str:
    """With few failures a bound can have thirty digits, of which none is known."""
    if np.isfinite(value) and value and not 1e-4 <= abs(value) < LARGEST_IN_FULL:
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.2e}")
    return number(float(f"{value:.4g}"))


def _described(fits: pd.DataFrame) -> list[str]:
    """The better distribution of each mode is marked."""
    best = fits["log_likelihood"] == fits.groupby("mode")["log_likelihood"].transform("max")
    names = (fits["mode"] + ", ").where(fits["mode"] != ANY_MODE, "") + fits["distribution"]
    shown = {
        heading: fits[[figure, f"{figure}_p05", f"{figure}_p95"]]
        .map(short_number)
        .apply(lambda row: "{} ({} to {})".format(*row), axis=1)
        for figure, heading in {
            "shape": "shape",
            "scale": "scale",
            "b10": "B10 life",
            "mean": "mean life",
        }.items()
    }
    table = pd.DataFrame(shown).set_axis(names.where(~best, names + " *"))
    return [*table.to_string().splitlines(), "Bounds are at 90%. * fits better."]
