"""`wearcast.lifetimes` and its command, on simulated lives."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import wearcast
from wearcast.cli import build_app

TRUTH = stats.weibull_min(3, 0, 1000)


def units(count=1500):
    rng = np.random.default_rng(0)
    life = TRUTH.rvs(count, rng)
    cut = rng.uniform(200, 2000, count)
    status = np.where(life < cut, "failed", "suspended")
    return pd.DataFrame({"unit": range(count), "hours": np.minimum(life, cut), "status": status})


def test_figures_expected_failures_and_the_best_interval_match_the_known_law():
    fleet = pd.DataFrame({"unit": range(200), "hours": np.linspace(10, 1200, 200)})
    found = wearcast.lifetimes(units(), fleet, horizon=100, settings={"costs": {"planned": 1, "failure": 8}})
    weibull, lognormal = (
        found.table.set_index("distribution").loc[name] for name in ("weibull", "lognormal")
    )
    for name, exact in {"shape": 3, "b10": TRUTH.ppf(0.1), "mean": TRUTH.mean()}.items():
        assert weibull[name] == pytest.approx(exact, rel=0.05)
        assert weibull[f"{name}_p05"] < weibull[name] < weibull[f"{name}_p95"] < 1.1 * weibull[name]
    assert weibull["log_likelihood"] > lognormal["log_likelihood"]

    def cost_rate(age):
        return (1 + 7 * TRUTH.cdf(age)) / (age * TRUTH.sf(np.linspace(0, age, 500)).mean())

    best = optimize.minimize_scalar(cost_rate, bounds=(100, 1000))
    outlook = found.outlook.iloc[0]
    assert (outlook["best_interval"], outlook["cost_rate"]) == pytest.approx((best.x, best.fun), rel=0.08)
    exact = np.sum(1 - TRUTH.sf(fleet["hours"] + 100) / TRUTH.sf(fleet["hours"]))
    assert outlook["expected_failures"] == pytest.approx(exact, rel=0.08)


def test_each_mode_is_fitted_with_the_others_as_suspensions():
    table = units(60).assign(failure_mode=lambda rows: np.where(rows["unit"] % 3, "wear", "crack"))
    fits = wearcast.lifetimes(table).table.query("distribution == 'weibull'").set_index("mode")
    assert fits.loc["any", "failures"] == fits.loc[["wear", "crack"], "failures"].sum()
    assert fits.loc["any", "scale"] < fits.loc["wear", "scale"] < fits.loc["crack", "scale"]


def test_the_command_prints_writes_and_draws(tmp_path):
    units(40).to_csv(source := tmp_path / "units.csv", index=False)
    out = tmp_path / "fits.csv"
    plot = tmp_path / "lives.png"
    flags = ["--out", out, "--plot", plot, "--planned-cost", 1, "--failure-cost", 8]
    done = CliRunner().invoke(build_app(), ["lifetimes", *map(str, [source, *flags])])
    assert "B10 life" in done.stdout and "The best fixed interval is" in done.stdout
    assert len(pd.read_csv(out)) == 2 and plot.read_bytes().startswith(b"\x89PNG")


def test_too_few_failures_are_said_to_be():
    table = pd.DataFrame({"unit": list("ABC"), "hours": [50, 80, 100], "failed": [0, 0, 1]})
    one = wearcast.lifetimes(table)
    assert one.table.empty and "It takes two failures" in repr(one) and len(one.plot().axes) == 2
    with pytest.raises(wearcast.InputError, match="None of the 3 lives has failed"):
        wearcast.lifetimes(table.assign(failed=0))
