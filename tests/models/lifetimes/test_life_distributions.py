"""Life distributions against lifelines, closed forms, and simulated lives whose hazards are known."""

import lifelines
import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS, failure_probability
from wearcast.models.lifetimes.classical import fit_classical
from wearcast.models.lifetimes.distribution import fit_life_distribution, scale_prior
from wearcast.models.lifetimes.kaplan_meier import kaplan_meier
from wearcast.models.lifetimes.likelihood import Family
from wearcast.models.lifetimes.records import Records
from wearcast.models.lifetimes.regression import Prior, regress


def plant_lives(count=150, seed=0):
    """Weibull lives, some first seen late and some cut short."""
    rng = np.random.default_rng(seed)
    life, entry = 1000 * rng.weibull(2.5, count), rng.uniform(0, 600, count) * (rng.random(count) < 0.5)
    cut = entry + rng.uniform(100, 1200, count)
    return Records.of(np.minimum(life, cut), life <= cut, entry).rows(life > entry)


def test_kaplan_meier_and_its_bounds_are_those_of_lifelines():
    lives = plant_lives()
    ours, theirs = kaplan_meier(lives), lifelines.KaplanMeierFitter(alpha=0.1)
    theirs.fit(lives.end, lives.failed, entry=lives.entry)
    np.testing.assert_allclose(ours.survival, theirs.predict(ours.ages), atol=1e-12)
    working = ours.survival > 0
    bounds = theirs.confidence_interval_.loc[ours.ages[working]]
    np.testing.assert_allclose(np.transpose(ours.bounds())[working], bounds, atol=1e-9)


@pytest.mark.parametrize("found_late", [False, True])
def test_weibull_and_lognormal_fits_are_those_of_lifelines(found_late):
    lives = plant_lives()
    weibull, lognormal = lifelines.WeibullFitter(), lifelines.LogNormalFitter()
    if found_late:  # by an inspection every 200 hours
        failed = lives.failed > 0
        low, high = (np.where(failed, 200 * to(lives.end / 200), lives.end) for to in (np.floor, np.ceil))
        lives = Records.of(high, failed, survived=low)
    for fitter in (weibull, lognormal):
        if found_late:
            fitter.fit_interval_censoring(np.maximum(low, 1e-9), np.where(failed, high, np.inf))
        else:
            fitter.fit(lives.end, lives.failed, entry=lives.entry)
    ours = fit_classical(lives, Family.WEIBULL)
    assert (ours.shape()[1], ours.scale()[1]) == pytest.approx((weibull.rho_, weibull.lambda_), rel=1e-3)
    assert ours.life_at(0.1)[1] == pytest.approx(weibull.percentile(0.9), rel=1e-3)
    assert ours.mean_life()[1] == pytest.approx(
        stats.weibull_min(weibull.rho_, 0, weibull.lambda_).mean(), 1e-3
    )
    for figure, name in ((ours.shape(), "rho_"), (ours.scale(), "lambda_")):
        relative_sd = np.log(figure[2] / figure[1]) / 1.6449
        assert relative_sd * figure[1] == pytest.approx(weibull.summary.loc[name, "se(coef)"], rel=0.01)
    ours = fit_classical(lives, Family.LOGNORMAL)
    assert (ours.shape()[1], ours.best[0]) == pytest.approx((lognormal.sigma_, lognormal.mu_), rel=1e-3)


def test_one_failure_has_no_classical_fit_but_still_a_wide_forecast():
    lives = Records.of(np.array([50.0, 80, 100]), np.array([False, False, True]))
    low, high = fit_life_distribution(lives).remaining(0.0, np.array([0.05, 0.95]))
    assert fit_classical(lives, Family.WEIBULL) is None and low < 70 and high > 200


def test_the_effect_of_an_attribute_is_that_of_lifelines():
    import pandas as pd

    rng = np.random.default_rng(1)
    is_cheap = 1.0 * (rng.random(400) < 0.5)
    life = 1000 * np.exp(-0.7 * is_cheap) * rng.weibull(3, 400)
    table = pd.DataFrame({"end": np.minimum(life, 900), "failed": life < 900, "is_cheap": is_cheap})
    theirs = lifelines.WeibullAFTFitter().fit(table, "end", "failed").summary.loc["lambda_", "is_cheap"]
    lives = Records.of(table["end"].to_numpy(), table["failed"].to_numpy())
    ours = regress(
        lives, np.column_stack([np.ones(400), is_cheap]), scale_prior(lives, [10]), [Family.WEIBULL]
    )
    assert ours.mean[1] == pytest.approx(theirs["coef"], abs=0.005)
    assert np.sqrt(ours.covariance[1, 1]) == pytest.approx(theirs["se(coef)"], rel=0.05)


def test_with_flat_priors_whole_lognormal_lives_give_students_t():
    logs = np.log([80.0, 95, 100, 110, 130, 150])
    flat = Prior(np.zeros(1), np.full(1, 1e3), 0.0, 1e3)
    fit = regress(Records.of(np.exp(logs), np.ones(6)), np.ones((6, 1)), flat, [Family.LOGNORMAL])
    levels = np.array([0.05, 0.3, 0.5, 0.95])
    exact = stats.t.ppf(levels, 5, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / 6))
    np.testing.assert_allclose(fit.log_quantiles(np.ones(1), levels), exact, atol=0.005)


def test_small_risks_keep_their_size_and_add_up():
    rng = np.random.default_rng(2)
    truth, ages = stats.weibull_min(2, 0, 20_000), np.linspace(500, 8000, 40)
    lives, cut = truth.rvs(20_000, rng), rng.uniform(0, 8000, 20_000)
    life = fit_life_distribution(Records.of(np.minimum(lives, cut), lives < cut))
    chances = np.array([failure_probability(life.remaining(age), 100) for age in ages])
    exact = 1 - truth.sf(ages + 100) / truth.sf(ages)
    assert exact.max() < LEVELS[0] and (np.diff(chances) > 0).all()
    assert chances.sum() == pytest.approx(exact.sum(), rel=0.15)
    assert chances[9] == pytest.approx(exact[9], rel=0.3)


def test_early_failures_do_not_make_old_assets_look_young():
    rng = np.random.default_rng(3)
    worn_out = 5000 * rng.lognormal(0, 0.1, 40)
    life = fit_life_distribution(Records.of(np.append(worn_out, [2, 15, 40, 90]), np.ones(44)))
    plain = fit_life_distribution(Records.of(worn_out, np.ones(40)))
    assert life.early_share == pytest.approx(4 / 44, abs=0.02) and plain.early_share == 0
    assert life.remaining(5000.0)[99] == pytest.approx(plain.remaining(5000.0)[99], rel=0.1)
    assert 0.03 < 1 - life.survival(200.0) < 0.15


def test_competing_modes_follow_their_known_hazards():
    rng = np.random.default_rng(4)
    shock, fatigue = stats.expon(scale=2500), stats.weibull_min(5, 0, 1000)
    times = np.array([shock.rvs(1500, rng), fatigue.rvs(1500, rng), rng.uniform(300, 3000, 1500)])
    modes = np.array(["shock", "fatigue", ""])[times.argmin(axis=0)]
    life = fit_life_distribution(Records.of(times.min(axis=0), modes != ""), modes)
    ages = np.array([200.0, 600, 1000])
    np.testing.assert_allclose(life.survival(ages), shock.sf(ages) * fatigue.sf(ages), atol=0.025)
    for age in (0.0, 900.0):
        later = np.linspace(age, 2500, 5000)
        exact = np.trapezoid(shock.pdf(later) * fatigue.sf(later), later) / (shock.sf(age) * fatigue.sf(age))
        assert life.mode_chances(age)["shock"] == pytest.approx(exact, abs=0.03)


def test_the_lognormals_survival_is_scipys_far_into_both_tails():
    z = np.r_[-np.inf, np.linspace(-35, 60, 951)].reshape(2, -1)
    np.testing.assert_allclose(Family.LOGNORMAL.log_survival(z), stats.norm.logsf(z), rtol=1e-8)
