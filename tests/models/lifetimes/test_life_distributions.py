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
    life = 1000 * rng.weibull(2.5, count)
    entry = rng.uniform(0, 600, count) * (rng.random(count) < 0.5)
    cut = entry + rng.uniform(100, 1200, count)
    return Records.of(np.minimum(life, cut), life <= cut, entry).rows(life > entry)


def test_kaplan_meier_and_its_bounds_are_those_of_lifelines():
    lives = plant_lives()
    ours = kaplan_meier(lives)
    theirs = lifelines.KaplanMeierFitter(alpha=0.1)
    theirs.fit(lives.end, lives.failed, entry=lives.entry)
    np.testing.assert_allclose(ours.survival, theirs.predict(ours.ages), atol=1e-12)
    working = ours.survival > 0
    bounds = theirs.confidence_interval_.loc[ours.ages[working]]
    np.testing.assert_allclose(np.transpose(ours.bounds())[working], bounds, atol=1e-9)


@pytest.mark.parametrize("found_late", [False, True])
def test_weibull_and_lognormal_fits_are_those_of_lifelines(found_late):
    lives = plant_lives()
    weibull = lifelines.WeibullFitter()
    lognormal = lifelines.LogNormalFitter()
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
    assert ours.log_likelihood == pytest.approx(weibull.log_likelihood_, abs=1e-4)
    assert ours.life_at(0.1)[1] == pytest.approx(weibull.percentile(0.9), rel=1e-3)
    assert ours.mean_life()[1] == pytest.approx(
        stats.weibull_min(weibull.rho_, 0, weibull.lambda_).mean(), 1e-3
    )
    for figure, name in ((ours.shape(), "rho_"), (ours.scale(), "lambda_")):
        relative_sd = np.log(figure[2] / figure[1]) / 1.6449
        assert relative_sd * figure[1] == pytest.approx(weibull.summary.loc[name, "se(coef)"], rel=0.01)
    ours = fit_classical(lives, Family.LOGNORMAL)
    assert (ours.shape()[1], ours.best[0]) == pytest.approx((lognormal.sigma_, lognormal.mu_), rel=1e-3)
    assert ours.log_likelihood == pytest.approx(lognormal.log_likelihood_, abs=1e-4)


def transformers(count=300):
    """All were first seen in middle age, and then watched for eight years."""
    rng = np.random.default_rng(5)
    entry = rng.uniform(15, 50, count)
    life = 42 * ((entry / 42) ** 3 + rng.exponential(size=count)) ** (1 / 3)
    return Records.of(np.minimum(life, entry + 8), life < entry + 8, entry)


def five_failures_among_23000():
    ends = np.array([2.0, 5, 9, 17, 28, *np.linspace(10, 1000, 99)])
    return Records.of(ends, np.arange(104) < 5, weight=np.r_[np.ones(5), np.full(99, 232)])


@pytest.mark.parametrize("lives", [transformers(), five_failures_among_23000()], ids=["late", "rare"])
def test_hard_cases_give_the_shape_error_and_likelihood_of_lifelines(lives):
    for family, fitter, name in (
        (Family.WEIBULL, lifelines.WeibullFitter(), "rho_"),
        (Family.LOGNORMAL, lifelines.LogNormalFitter(), "sigma_"),
    ):
        fitter.fit(lives.end, lives.failed, entry=lives.entry, weights=lives.weight)
        ours = fit_classical(lives, family)
        _, shape, high = ours.shape()
        assert shape == pytest.approx(getattr(fitter, name), rel=1e-3)
        assert shape * np.log(high / shape) / 1.6449 == pytest.approx(fitter.summary["se(coef)"][name], 0.01)
        assert ours.log_likelihood == pytest.approx(fitter.log_likelihood_, abs=1e-4)


def test_under_late_entry_the_forecast_is_that_of_the_exact_posterior():
    lives = transformers()
    prior = scale_prior(lives)
    mean, log_sd = np.meshgrid(np.linspace(2.8, 4, 120), np.linspace(-1.6, 0, 120))
    shape = (np.pi / np.sqrt(6) / np.exp(log_sd))[..., None]
    law = stats.weibull_min(shape, scale=np.exp(mean[..., None] + np.euler_gamma / shape))
    each = np.where(lives.failed > 0, law.logpdf(lives.end), law.logsf(lives.end)) - law.logsf(lives.entry)
    log_weight = each.sum(axis=-1) + stats.norm.logpdf(mean, prior.mean, prior.sd)
    log_weight += stats.norm.logpdf(log_sd, prior.log_sd, prior.log_sd_sd)
    ages = np.array([10.0, 25, 40, 60])
    exact = np.average(law.sf(ages), axis=(0, 1), weights=np.exp(log_weight - log_weight.max()))
    ours = regress(lives, np.ones((len(lives), 1)), prior, [Family.WEIBULL])
    np.testing.assert_allclose(np.exp(-ours.cumulative_hazard(np.ones(1), np.log(ages))), exact, atol=0.005)


def test_entry_at_the_edge_of_a_life_is_kept():
    """One was suspended as it entered, which tells nothing. One failed before its first inspection."""
    lives = transformers(60)
    more = Records.of(
        end=np.r_[lives.end, 70, 38],
        failed=np.r_[lives.failed, 0, 1],
        entry=np.r_[lives.entry, 70, 30],
        survived=np.r_[lives.end, 70, 30],
    )
    fit = fit_classical(more, Family.WEIBULL)
    law = stats.weibull_min(fit.shape()[1], scale=fit.scale()[1])
    each = np.where(lives.failed > 0, law.logpdf(lives.end), law.logsf(lives.end)) - law.logsf(lives.entry)
    assert fit.log_likelihood == pytest.approx(each.sum() + np.log(1 - law.sf(38) / law.sf(30)), abs=1e-8)


def test_a_row_with_a_quantity_counts_as_that_many_rows():
    ends = np.array([3.0, 20, 900, 950, 1000, 1000, 1100, 1200])
    quantity = np.array([2, 1, 5, 9, 12, 30, 7, 3])
    grouped = Records.of(ends, np.arange(8) != 5, entry=np.where(ends > 1000, 500.0, 0), weight=quantity)
    rows = grouped.rows(np.repeat(np.arange(8), quantity))
    repeated = Records.of(rows.end, rows.failed, rows.entry)
    np.testing.assert_allclose(kaplan_meier(grouped).bounds(), kaplan_meier(repeated).bounds())
    ours, theirs = map(fit_life_distribution, (grouped, repeated))
    assert ours.early_share == pytest.approx(theirs.early_share) and ours.early_share > 0.05
    np.testing.assert_allclose(ours.remaining(100.0), theirs.remaining(100.0), rtol=1e-6)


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
    truth = stats.weibull_min(2, 0, 20_000)
    ages = np.linspace(500, 8000, 40)
    lives = truth.rvs(20_000, rng)
    cut = rng.uniform(0, 8000, 20_000)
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
    shock = stats.expon(scale=2500)
    fatigue = stats.weibull_min(5, 0, 1000)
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
