import numpy as np
import pytest
from scipy import integrate, optimize, stats

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import FixedInterval, best_fixed_interval, best_replacement

COSTS = Costs(planned=1, failure=10)
FLEET = FixedInterval(age=70, cost_rate=0.015, longest_life=130)


def age_replacement(life, costs):
    """Barlow and Proschan's optimum and its cost rate, by quadrature."""

    def rate(age):
        cost = costs.planned + (costs.failure - costs.planned) * life.cdf(age)
        return cost / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(rate, bounds=(1e-3, life.ppf(0.9)), method="bounded")
    return best.x, best.fun


def test_a_uniform_life_has_the_closed_form_optimum():
    # With F(t) = t, the rate (1 + 9t) / (t - t²/2) is least at the root of 4.5t² + t - 1.
    assert best_replacement(LEVELS, 0, COSTS) == pytest.approx((np.sqrt(19) - 1) / 9, abs=0.005)


@pytest.mark.parametrize("failure", [3, 10, 100, 5000])
def test_a_new_weibull_asset_is_replaced_at_the_classical_age(failure):
    life = stats.weibull_min(3, scale=100)
    costs = Costs(1, failure)
    assert best_replacement(life.ppf(LEVELS), 0, costs) == pytest.approx(
        age_replacement(life, costs)[0], rel=0.04
    )


@pytest.mark.parametrize("age", [0, 15, 30])
def test_a_forecast_from_age_alone_gives_back_the_fixed_interval(age):
    life = stats.weibull_min(3, scale=100)
    interval, rate = age_replacement(life, COSTS)
    rul = life.isf(life.sf(age) * (1 - LEVELS)) - age
    wait = best_replacement(rul, age, COSTS, FixedInterval(interval, rate, 200))
    assert age + wait == pytest.approx(interval, rel=0.03)


def test_the_fixed_interval_of_many_lognormal_lives_is_the_classical_one():
    life = stats.lognorm(0.3, scale=100)
    fixed = best_fixed_interval(life.ppf((np.arange(2000) + 0.5) / 2000), COSTS)
    interval, rate = age_replacement(life, COSTS)
    assert fixed.age == pytest.approx(interval, rel=0.02)
    assert fixed.cost_rate == pytest.approx(rate, rel=0.005)


def test_few_lives_give_a_more_careful_interval_and_one_gives_none():
    few = np.array([90.0, 100, 110])
    many = np.tile([90.0, 100, 110], 30)
    assert best_fixed_interval(few, COSTS).age < 0.9 * best_fixed_interval(many, COSTS).age
    assert best_fixed_interval(few[:1], COSTS) is None


def test_identical_lives_are_replaced_just_before_they_end():
    fixed = best_fixed_interval(np.full(5, 100.0), COSTS)
    assert 99.9 < fixed.age < 100


def test_a_certain_failure_is_met_just_before_it_comes():
    assert 39.9 < best_replacement(np.full(len(LEVELS), 40.0), 60, COSTS, FLEET) < 40


def test_nothing_is_planned_where_failure_is_random_or_costs_no_more():
    assert (
        best_replacement(stats.expon(scale=50).ppf(LEVELS), 10, COSTS, FixedInterval(np.inf, 0.2, 300))
        == np.inf
    )
    assert best_replacement(stats.norm(50, 5).ppf(LEVELS), 10, Costs(1, 1), FLEET) == np.inf


def test_a_sharp_forecast_is_not_replaced_at_once_however_costly_failure_is():
    assert 35 < best_replacement(stats.norm(50, 2).ppf(LEVELS), 50, Costs(1, 1000), FLEET) < 45


@pytest.mark.parametrize("fleet", [None, FLEET])
def test_a_few_paths_that_never_fail_do_not_cancel_the_plan(fleet):
    rul = stats.norm(20, 2).ppf(LEVELS)
    open_ended = np.where(LEVELS > 0.9, np.inf, rul)
    assert best_replacement(open_ended, 80, COSTS, fleet) == best_replacement(rul, 80, COSTS, fleet) < 20


@pytest.mark.parametrize("fleet", [None, FLEET])
def test_an_asset_that_will_hardly_ever_fail_is_left_in_service(fleet):
    assert best_replacement(np.where(LEVELS > 0.01, np.inf, 30.0), 80, COSTS, fleet) == np.inf
    assert best_replacement(np.full(len(LEVELS), np.inf), 80, COSTS, fleet) == np.inf


def test_failed_and_unknown_assets():
    assert best_replacement(np.zeros(len(LEVELS)), 80, Costs(1, 10, lead_time=5), FLEET) == 0
    assert np.isnan(best_replacement(np.full(len(LEVELS), np.nan), 80, COSTS, FLEET))


@pytest.mark.parametrize("lead_time", [16, 500])
def test_no_replacement_comes_sooner_than_the_lead_time(lead_time):
    rul = stats.norm(20, 2).ppf(LEVELS)
    assert best_replacement(rul, 80, Costs(1, 10, lead_time), FLEET) == lead_time


def test_an_asset_likely_to_fail_within_the_lead_time_is_ordered_now():
    rul = stats.norm(5, 2).ppf(LEVELS).clip(0)
    assert best_replacement(rul, 80, Costs(1, 10, lead_time=9), FLEET) == 9


def test_the_answer_does_not_depend_on_the_units():
    rul = stats.gamma(8, scale=4).ppf(LEVELS)
    lives = np.array([80.0, 95, 100, 120])
    wait = best_replacement(rul, 60, COSTS, best_fixed_interval(lives, COSTS))
    costs = Costs(700, 7000)
    assert best_replacement(rul * 3600, 60 * 3600, costs, best_fixed_interval(lives * 3600, costs)) == (
        pytest.approx(wait * 3600)
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"planned": 1}, "both"),
        ({"planned": 0, "failure": 1}, "positive"),
        ({"planned": 5, "failure": 1}, "at least"),
        ({"planned": 5, "failure": np.nan}, "finite"),
        ({"lead_time": -1}, "lead time"),
        ({"service_level": 95}, "such as 0.95"),
    ],
)
def test_impossible_costs_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        Costs(**values)


def test_a_new_part_with_a_steady_risk_is_not_swapped_for_being_a_little_worse_than_most():
    costs = Costs(1, 10, 10)
    rul = -400 * np.log1p(-LEVELS)
    fleet = best_fixed_interval(-600 * np.log1p(-LEVELS), costs)
    assert best_replacement(rul, 10, costs, fleet) > 400
    assert best_replacement(rul / 100, 10, costs, fleet) == costs.lead_time
