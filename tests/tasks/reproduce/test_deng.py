import pytest

from support.experiments import tables
from wearcast.tasks.reproduce.deng import run


@pytest.fixture(scope="module")
def found(real_data):
    return tables(run(real_data, quick=True))


@pytest.mark.parametrize("case", ["screws", "cutters"])
def test_all_six_ensembles_fit_and_only_three_give_intervals(found, case):
    table = found[f"table5_{case}"]
    assert len(table) == 18
    assert table.rmse.max() < 0.1  # a feature spans 1
    assert set(table.model[table.interval]) == {"ann-bagging", "gru-bagging", "mc-gru"}


def test_testing_on_the_life_learned_from_flatters_the_cutters(found):
    table = found["table5_cutters"]
    assert (table.rmse_other_lives > 3 * table.rmse).all()
    assert (found["table6_cutters"].picp_other_lives < 0.6).all()


@pytest.mark.parametrize("case", ["screws", "cutters"])
def test_intervals_need_the_measurement_variance_of_held_out_assets(found, case):
    table = found[f"table6_{case}"]
    assert (table.picp > 0.88).all()
    assert (table.picp_dropout < table.picp - 0.05).all()
    assert found[f"held_out_{case}"].picp.item() > 0.85


@pytest.mark.parametrize("case", ["screws", "cutters"])
def test_honest_forecasts_cover_the_truth_and_are_wider_than_the_papers(found, case):
    table = found[f"forecasts_{case}"].set_index(["learned_from", "method", "term"]).sort_index()
    honest = table.loc["other lives"]
    own = table.loc["own life"]
    assert (honest.loc["mc-gru-pf"].covered == honest.loc["mc-gru-pf"].lives).all()
    assert (honest.loc["mc-gru-pf"].mae < 0.4 * honest.loc["mc-gru-pf"].true_rul).all()
    assert (own.width < honest.width[own.index]).all()


def test_the_wear_coefficient_starts_near_the_papers_and_grows(found):
    start, middle, end = found["wear_coefficient"].k
    assert start == pytest.approx(3.3e-7, rel=0.35)
    assert start < middle < end
