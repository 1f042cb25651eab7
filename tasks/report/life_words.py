"""Life data analysis in words."""

import numpy as np
import pandas as pd

from wearcast.models.decisions.replacement import cost_rate_to_failure
from wearcast.tasks.one_shot.life_data import ANY_MODE, LifeData
from wearcast.tasks.report.wording import number, time_unit


def sentences(found: LifeData, unit: str) -> list[str]:
    def time(value: float) -> str:
        return f"{number(value)} {time_unit(unit)}"

    failures, late = int(found.records.failed.sum()), int((found.records.entry > 0).sum())
    lines = [f"{failures:,} lives failed, and {len(found.records) - failures:,} were suspended or still run."]
    lines += [f"Readings began late in {late:,} of them, and count only from then on."] * bool(late)
    lines += ["", *_described(found.fits), ""] if len(found.fits) else []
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


def _described(fits: pd.DataFrame) -> list[str]:
    """The better distribution of each mode is marked."""
    best = fits["log_likelihood"] == fits.groupby("mode")["log_likelihood"].transform("max")
    names = (fits["mode"] + ", ").where(fits["mode"] != ANY_MODE, "") + fits["distribution"]
    shown = {
        heading: fits[[figure, f"{figure}_p05", f"{figure}_p95"]]
        .map(number)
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
