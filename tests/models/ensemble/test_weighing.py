"""Pooling, weights and calibration, on forecasts whose right answer is known."""

import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS, P05, P50, P95
from wearcast.models.ensemble.calibration import fit_calibration, served
from wearcast.models.ensemble.pooling import pooled, stretched
from wearcast.models.ensemble.trials import HeldOut
from wearcast.models.ensemble.weights import fit_weights


def lognormal(median, sd):
    return stats.lognorm(sd, scale=median).ppf(LEVELS)


def trial(lives, members, rows_each=1, cut_at=np.inf, forced=0.0):
    """The time left is lognormal, with a median of 1 and an sd of 0.4."""
    life = np.repeat(np.arange(lives), rows_each)
    left = stats.lognorm(0.4).ppf((life + 0.5) / lives)
    return HeldOut(
        life=life,
        batch=life,
        age=np.ones(len(life)),
        lasted=np.minimum(left, cut_at),
        failed=left < cut_at,
        weight=np.ones(len(life)),
        rul=np.tile(members, (len(life), 1, 1)),
        wear_error=np.zeros((len(life), len(members))),
        forced=np.full((len(life), len(members)), forced),
        clock_sd=np.zeros(len(life)),
    )


def factor(held_out):
    return fit_calibration(held_out, held_out.rul[:, 0])


def test_the_pool_has_the_tails_of_a_mixture_and_the_mean_of_the_medians():
    ruls = np.array([lognormal(1, 0.2), np.full(len(LEVELS), np.nan), lognormal(2, 0.3)])
    rul = pooled(ruls, np.array([0.15, 0.5, 0.35]), age=0.0)
    chances = 0.3 * stats.lognorm(0.2).cdf(rul) + 0.7 * stats.lognorm(0.3, scale=2).cdf(rul)
    tails = np.r_[: P05 + 1, P95 : len(LEVELS)]
    np.testing.assert_allclose(chances[tails], LEVELS[tails], atol=0.003)
    assert rul[P50] == pytest.approx(2**0.7, rel=1e-3) and (np.diff(rul) >= 0).all()


@pytest.mark.parametrize("sd", [0.2, 0.6])
def test_many_lives_give_one_method_the_true_width(sd):
    rul = stretched(lognormal(1, sd), factor(trial(500, [lognormal(1, sd)])))
    np.testing.assert_allclose(rul[[P05, P95]], lognormal(1, 0.4)[[P05, P95]], rtol=0.02)


def test_few_lives_cannot_narrow_an_interval_however_many_rows_they_give():
    wide = [lognormal(1, 0.8)] * 2
    assert factor(trial(4, wide, rows_each=100)) == factor(trial(4, wide)) > factor(trial(100, wide)) > 1


def test_calibration_sees_the_weights_that_a_novel_asset_gets():
    members = [lognormal(1, 0.4), lognormal(1, 0.2)]
    usual, novel = (trial(200, members, forced=forced) for forced in ([0, 0], [0, 1]))
    factors = [fit_calibration(each, served(each, np.array([1.0, 0]))) for each in (usual, novel)]
    assert factors == pytest.approx([1, 2], rel=0.05)


@pytest.mark.parametrize("cut_at", [np.inf, 0.9])
def test_the_true_member_outweighs_a_pessimist_even_where_most_lives_were_cut_short(cut_at):
    members = [lognormal(1, 0.4), lognormal(0.6, 0.2)]
    assert fit_weights(trial(200, members, cut_at=cut_at), np.full(2, 0.5))[0] > 0.8


def test_two_lives_hardly_move_the_weights():
    members = [lognormal(1, 0.4), lognormal(0.6, 0.2)]
    assert 0.5 < fit_weights(trial(2, members), np.full(2, 0.5))[0] < 0.65
