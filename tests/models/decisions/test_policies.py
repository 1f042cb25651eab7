import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.policies import compare_policies
from wearcast.models.decisions.replacement import best_fixed_interval
from wearcast.models.evaluation.backtest import Replay

ENDS = np.array([83.0, 95, 101, 108, 126])
COSTS = Costs(1, 10)


def replay_of(ends, forecast):
    """`forecast(age, end)` at every tenth unit of age."""
    rows = [(f"life-{k}", age, end) for k, end in enumerate(ends) for age in np.arange(10.0, end, 10)]
    asset, time, end = map(np.array, zip(*rows, strict=True))
    rul = np.array([np.broadcast_to(forecast(*row[1:]), LEVELS.shape) for row in rows])
    return Replay(asset, time, end, rul, time, time)


def test_a_perfect_forecast_pays_one_planned_replacement_per_whole_life():
    results = compare_policies(replay_of(ENDS, lambda age, end: end - age), COSTS)
    perfect = results["forecast"]
    reactive = results["run to failure"]
    assert perfect.cost_rate == pytest.approx(1 / ENDS.mean(), rel=1e-5)
    assert (perfect.failures, perfect.lives) == (0, 5)
    assert perfect.life_thrown_away == pytest.approx(0, abs=1e-5)
    assert reactive.cost_rate == pytest.approx(10 / ENDS.mean())
    assert (reactive.failures, reactive.life_thrown_away) == (5, 0)


@pytest.mark.parametrize("error", [2.0, np.nan, np.inf])
def test_a_late_or_missing_forecast_is_running_to_failure(error):
    results = compare_policies(replay_of(ENDS, lambda age, end: end - age + error), COSTS)
    assert results["forecast"] == results["run to failure"]


def test_an_early_forecast_throws_life_away():
    result = compare_policies(replay_of(ENDS, lambda age, end: max(0.8 * end - age, 0)), COSTS)["forecast"]
    assert result.life_thrown_away == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize(("lead_time", "failures"), [(0, 0), (4, 2), (11, 5)])
def test_a_warning_shorter_than_the_lead_time_comes_too_late(lead_time, failures):
    # Failure is seen only at the last forecast: 3, 5, 1, 8 and 6 ahead.
    replay = replay_of(ENDS, lambda age, end: end - age if end - age <= 10 else 500)
    assert compare_policies(replay, Costs(1, 10, lead_time))["forecast"].failures == failures


def test_an_order_once_placed_is_not_taken_back():
    replay = replay_of(ENDS, lambda age, end: 25 if age == 10 else end - age)
    revised, ordered = (compare_policies(replay, Costs(1, 10, lead))["forecast"] for lead in (0, 20))
    assert revised.life_thrown_away == pytest.approx(0, abs=1e-5)
    assert ordered.life_thrown_away == pytest.approx(1 - 35 / ENDS.mean(), abs=1e-4)


def test_a_life_has_no_say_in_the_interval_it_is_judged_by():
    ends = np.array([60.0, 99, 100, 101, 102, 103])
    assert best_fixed_interval(ends, COSTS).age < 60
    assert (
        compare_policies(replay_of(ends, lambda age, end: end - age), COSTS)["fixed interval"].failures == 1
    )


def test_a_forecast_from_age_alone_costs_what_the_fixed_interval_does():
    life = stats.lognorm(0.25, scale=100)
    ends = life.ppf((np.arange(300) + 0.5) / 300)
    replay = replay_of(ends, lambda age, end: life.isf(life.sf(age) * (1 - LEVELS)) - age)
    results = compare_policies(replay, Costs(1, 4))
    assert results["forecast"].cost_rate == pytest.approx(results["fixed interval"].cost_rate, rel=0.03)


def test_two_lives_are_too_few():
    assert compare_policies(replay_of(ENDS[:2], lambda age, end: end - age), COSTS) == {}
    assert compare_policies(Replay.joined([]), COSTS) == {}
