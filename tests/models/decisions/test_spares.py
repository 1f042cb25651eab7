import numpy as np
import pandas as pd
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS, Forecast
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.spares import demand_distribution, spares_needed
from wearcast.tasks.output.decisions import spares_for, with_decisions


def test_demand_agrees_with_scipy():
    probabilities = np.random.default_rng(0).uniform(size=40)
    expected = stats.poisson_binom(probabilities).pmf(np.arange(41))
    np.testing.assert_allclose(demand_distribution(probabilities), expected, atol=1e-14)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_equal_risks_need_the_binomial_quantile(level):
    assert spares_needed(np.full(3000, 0.03), level).needed == stats.binom.ppf(level, 3000, 0.03)


def test_a_service_level_met_exactly_needs_no_further_spare():
    assert spares_needed(np.array([0.05]), 0.95).needed == 0
    assert spares_needed(np.array([0.051]), 0.95).needed == 1
    assert spares_needed(np.empty(0), 0.95).needed == 0


def test_planned_and_failed_assets_take_a_spare_and_unknown_ones_are_counted_apart():
    ruls = {
        "failed": np.zeros(len(LEVELS)),
        "soon": stats.norm(25, 3).ppf(LEVELS),
        "late": stats.norm(90, 3).ppf(LEVELS),
        "new": np.full(len(LEVELS), np.nan),
    }
    forecasts = [Forecast(name, 70, "pf", rul, np.zeros(3), 20) for name, rul in ruls.items()]
    table = pd.DataFrame(
        {"asset": list(ruls), "status": ["failed", "ok", "ok", "unknown"], "p_fail": [1, 0.048, 0, np.nan]}
    ).assign(horizon=20.0)
    costs = Costs(1, 10, lead_time=4)
    decided = with_decisions(table, forecasts[::-1], costs, [90, 100, 110, 120])

    assert decided["replace_in"][0] == decided["order_in"][0] == 0
    assert decided["order_in"][1] == decided["replace_in"][1] - 4
    assert decided.loc[3, ["replace_in", "order_in"]].isna().all()
    spares = spares_for(decided, costs)
    assert (spares.needed, spares.certain, spares.uncounted) == (2, 2, 1)
    assert spares_for(with_decisions(table, forecasts, Costs()), Costs()).needed == 1
