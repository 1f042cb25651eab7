from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from support import fleets
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P50
from wearcast.models.core.options import Options
from wearcast.models.measurement.fusion import fit_fusion
from wearcast.models.preparation import selection
from wearcast.models.prognosis.fitting import fit_prognoser, rank_features

OPTIONS = Options(method="pf", threshold=fleets.THRESHOLD)


def with_sensors(life, **sensors):
    return replace(life, sensors={**life.sensors, **sensors})


def test_the_criteria_match_their_definitions():
    assert selection.monotonicity(np.array([[0.0], [1], [2], [1], [3]]))[0] == 0.5
    paths = np.array([[0, 1, 2, 4.0], [1, 1, 3, 6], [0, 2, 1, 5]])
    assert selection.trendability(paths[..., None])[0] == pytest.approx(np.abs(np.corrcoef(paths)).min())
    assert selection.prognosability(paths[..., None])[0] == pytest.approx(
        np.exp(-np.std([4, 6, 5]) / (14 / 3))
    )


def test_the_ranking_explains_itself():
    lives = [
        with_sensors(life, flat=np.full(len(life), 7.0), twin=5 - 2 * life.sensors["force"])
        for life in fleets.history()
    ]
    scores = {score.name: score for score in rank_features(lives, OPTIONS)}
    assert list(scores)[:2] == ["force", "hum"]
    assert scores["flat"].reason == "constant" and not scores["flat"].kept
    assert scores["twin"].reason.startswith("a near-duplicate of force") and not scores["twin"].kept
    pearson = np.mean([stats.pearsonr(life.wear, life.sensors["force"])[0] for life in lives])
    assert scores["force"].correlation == pytest.approx(pearson)


def test_fusion_is_the_first_principal_component():
    lives = [with_sensors(life, heat=life.wear + life.sensors["hum"]) for life in fleets.history(3)]
    columns = ("force", "heat", "hum")
    exact = PCA(1).fit_transform(scale(np.vstack([life.matrix(columns) for life in lives])))[:, 0]
    fused = np.concatenate([fit_fusion(lives, columns).score(life) for life in lives])
    np.testing.assert_allclose(fused * np.sign(fused @ exact), exact, atol=1e-8)


def under_load(life, load):
    return with_sensors(life, force=life.sensors["force"] * load, torque=load * 50)


@pytest.mark.parametrize("named", [None, ("torque",)])
@pytest.mark.parametrize("levels", [(1.0, 1.4, 2.0), np.linspace(1, 2, 200)], ids=["regimes", "continuous"])
def test_a_change_of_regime_is_not_read_as_wear(named, levels):
    rng = np.random.default_rng(1)
    lives = [under_load(life, rng.choice(levels, len(life))) for life in fleets.history()]
    prognoser = fit_prognoser(lives, replace(OPTIONS, conditions=named), wear_is_offline=True)
    life = fleets.worn("a", 100, rng, until=0.5).without_wear()
    steady, changed = (
        prognoser.forecast(under_load(life, np.where(life.time < 30, 1.0, later))) for later in (1.0, 2.0)
    )
    assert changed.wear[1] == pytest.approx(steady.wear[1], abs=1.0)
    assert changed.rul[P50] == pytest.approx(steady.rul[P50], rel=0.1)
    assert "conditions unlike anything" in " ".join(
        prognoser.forecast(under_load(life, 0 * life.time + 4)).notes
    )


def test_noise_is_not_taken_for_a_condition():
    assert fit_prognoser(fleets.history(), OPTIONS).preparation.correction is None


def test_a_misspelt_condition_is_refused():
    with pytest.raises(InputError, match="Did you mean 'force'"):
        rank_features(fleets.history(3), replace(OPTIONS, conditions=("forse",)))
