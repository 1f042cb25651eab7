import numpy as np

from support.experiments import tables
from wearcast.tasks.reproduce.li import compare_filters, run


def test_the_short_form_of_the_experiments(real_data):
    found = tables(run(real_data, quick=True))
    growth = found["table3"].set_index("filter")
    assert growth.loc["AWPF", "effective"] > 1.2 * growth.loc["PF", "effective"]
    # The state swings over ±15, and both published errors lie within the spread of a single run.
    assert growth["rmse"].max() < 1.5
    published = growth.dropna()
    assert published["paper_rmse"].between(published["rmse_p05"], published["rmse_p95"]).all()

    bearings = found["bearings"]
    assert len(bearings) == 18
    assert ((bearings["verdict"] == bearings["defect"]) | (bearings["verdict"] == "none")).all()
    assert (bearings.query("defect == 'outer'")["verdict"] == "outer").all()
    races = bearings.query("defect != 'element'").dropna()
    np.testing.assert_allclose(races["peak_hz"], races["paper_peak_hz"], rtol=0.015)


def test_the_comparison_follows_the_errors():
    errors = np.random.default_rng(0).uniform(0.5, 1.5, 100)
    assert compare_filters(errors, errors / 2).startswith("AWPF beats")
    assert compare_filters(errors, errors[::-1]).startswith("AWPF does not beat")
