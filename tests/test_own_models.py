"""A user's own law, measurement model or regressor, without a workspace."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from typer.testing import CliRunner

import wearcast
from support import fleets
from support.own_models import write_module
from support.workspaces import IN_SERVICE, THRESHOLD, in_service, life
from wearcast.cli import build_app
from wearcast.models.own.objects import SealedObject
from wearcast.tasks.own_code.sealing import seal, unseal
from wearcast.tasks.own_code.trust import OwnCode, named_objects

ROOT = Path(__file__).parent.parent
HISTORY = pd.concat(life(f"old-{k}", k) for k in range(4))
FLEET = pd.concat(map(in_service, IN_SERVICE))
QUICK = {"model": {"filter": {"particles": 100}}, "backtest": {"folds": 2}}
HOW = {"threshold": THRESHOLD, "settings": QUICK}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    write_module(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def measurement_of(model):
    (member,) = model._fitted.prognosers[""].forecaster.members
    return member.measurement


def test_a_regressor_of_a_sensor_finds_its_line_and_its_noise_and_loads_without_code():
    regressor = LinearRegression()
    model = wearcast.fit(HISTORY, measurement=regressor, wear_is_offline=True, **HOW)
    curves = measurement_of(model)
    scale = model._fitted.prognosers[""].preparation.scale
    np.testing.assert_allclose(curves.mean[0], 20 + 2 * scale.user_wear(curves.grid), atol=0.1)
    assert np.median(curves.sd) == pytest.approx(np.hypot(0.2, 2 * 0.03), rel=0.15)
    assert not hasattr(regressor, "coef_"), "the user's own object is left alone"
    model.save("model")
    blind = FLEET.drop(columns="wear")
    pd.testing.assert_frame_equal(wearcast.load("model").predict(blind), model.predict(blind))
    assert "The measurement model and its noise" in model._repr_html_()


def test_a_torch_module_is_trained_alike_whatever_weights_it_came_with(monkeypatch):
    import torch

    monkeypatch.setattr("wearcast.models.own.regressors.ITERATIONS", 60)
    lone = HISTORY[HISTORY["asset"] == "old-0"]
    first, second = (
        measurement_of(wearcast.fit(lone, measurement=torch.nn.Linear(1, 1), **HOW)) for _ in range(2)
    )
    np.testing.assert_array_equal(first.mean, second.mean)
    assert np.all(np.diff(first.mean[0]) > 0)
    with pytest.raises(wearcast.InputError, match=r"'Linear' must map the shape \(rows, 1\) to \(rows, 1\)"):
        wearcast.fit(lone, measurement=torch.nn.Linear(1, 3), **HOW)


def test_a_regressor_of_the_remaining_life_covers_lives_that_it_never_saw():
    history = fleets.history(16, step=4)
    unseen = fleets.history(60, seed=1, step=4)
    ages = np.random.default_rng(2).uniform(10, 90, len(unseen))
    ends = {
        one.name: np.interp(fleets.THRESHOLD, np.maximum.accumulate(one.wear), one.time) for one in unseen
    }
    fleet = fleets.table(
        [one.until(age) for one, age in zip(unseen, ages, strict=True) if age < ends[one.name]]
    )

    def errors_and_coverage(method):
        table = wearcast.predict(fleet, fleets.table(history), threshold=fleets.THRESHOLD, method=method)
        truth = table["asset"].map(ends) - table["time"]
        return (table["rul_p50"] - truth).abs().mean(), truth.between(
            table["rul_p05"], table["rul_p95"]
        ).mean()

    error, coverage = errors_and_coverage(Ridge())
    assert error < 0.5 * errors_and_coverage("age")[0]
    assert (
        stats.binomtest(round(coverage * fleet["asset"].nunique()), fleet["asset"].nunique(), 0.9).pvalue
        > 0.01
    )


def test_own_models_are_backtested_on_the_same_forecasts_as_auto_and_age():
    scores = wearcast.backtest(HISTORY, methods=[Ridge(1), Ridge(9)], law="shop_models:Growth", **HOW)
    assert list(scores["method"]) == ["custom", "Ridge", "Ridge 2", "auto", "age"]
    assert scores["forecasts"].nunique() == 1 and scores["crps"].nunique() == 5


def test_a_forest_is_stored_as_the_same_bytes_and_loads_with_no_module_named(folder):
    for name in ("first", "second"):
        model = wearcast.fit(HISTORY, method=ExtraTreesRegressor(2), **HOW)
        model.save(name)
    assert (folder / "first").read_bytes() == (folder / "second").read_bytes()
    pd.testing.assert_frame_equal(wearcast.load("first").predict(FLEET), model.predict(FLEET))


@pytest.mark.parametrize("flag", ["--law shop_models:FittedGrowth", "--method shop_models:trees"])
def test_a_model_that_needs_code_runs_only_the_named_and_unchanged_module(folder, flag):
    def command(line):
        return CliRunner().invoke(build_app(), line.split(), catch_exceptions=False).stdout

    HISTORY.to_csv("history.csv", index=False)
    FLEET.to_csv("fleet.csv", index=False)
    write_module(folder, speed=1 + len(flag) / 1e6)  # a text that no other test has imported
    how = f"--threshold {THRESHOLD} --particles 100 {flag}"
    command(f"fit history.csv {how} --out model")
    with pytest.raises(
        wearcast.InputError, match=r"'shop_models', which nothing here names.* `--trust shop_models`"
    ):
        command("predict fleet.csv --model model")
    saved = command("predict fleet.csv --model model --trust shop_models --out -")
    assert (
        saved == command(f"predict fleet.csv --history history.csv {how} --out -") and "unknown" not in saved
    )
    write_module(folder, speed=2)
    (folder / "imported").unlink()
    with pytest.raises(wearcast.InputError, match="'shop_models' has changed since the model was fitted"):
        wearcast.load("model", trust=["shop_models"])
    assert not (folder / "imported").exists()


def test_a_law_is_fitted_on_history_in_the_users_units():
    seen = []

    class Recording(wearcast.Law):
        def fit_history(self, history):
            seen.append(history)
            raise KeyError("enough")

    with pytest.raises(wearcast.InputError, match=r"'Recording' raised KeyError: 'enough' \(in fit_history"):
        wearcast.fit(HISTORY, law=Recording(), **HOW)
    given = seen[0].merge(HISTORY, on="asset", suffixes=("", "_read"))
    given = given[np.isclose(given["time"], given["time_read"])]
    assert len(given) == len(seen[0]) and given["failed"].all()
    np.testing.assert_allclose(given[["wear", "heat"]], given[["wear_read", "heat_read"]], atol=1e-6)


def test_a_law_whose_answers_have_changed_behind_its_module_is_refused(folder):
    text = (folder / "shop_models.py").read_text()
    (folder / "shop_models.py").write_text(
        text.replace("SPEED *", "float(__import__('os').environ['SHOP_SPEED']) *")
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHOP_SPEED", "1")
        wearcast.fit(HISTORY, law="shop_models:Growth", **HOW).save("model")
        patch.setenv("SHOP_SPEED", "1.01")
        with pytest.raises(wearcast.InputError, match="no longer gives the answers that it gave"):
            wearcast.load("model", trust="shop_models")


@pytest.mark.parametrize("function", [os.getcwd, np.load, pd.read_pickle])
def test_a_stored_object_may_hold_no_function_of_a_module_that_is_not_named(function):
    import skops.io

    code = OwnCode.here(["shop_models"])
    sources = code.sources(["shop_models:Growth"])
    honest = seal(named_objects(["shop_models:Growth"], sources)["shop_models:Growth"])
    state = np.frombuffer(skops.io.dumps(FunctionTransformer(function)), np.uint8)
    for sealed in (SealedObject("pipeline", (), np.empty(0), state=state), replace(honest, state=state)):
        with pytest.raises(wearcast.InputError, match=f"{function.__name__}', which no module that is named"):
            unseal(sealed, code)


class Faulty(BaseEstimator):
    def __init__(self, answer):
        self.answer = answer

    def fit(self, features, target):
        return self

    def predict(self, features):
        return self.answer(len(features))


@pytest.mark.parametrize("role", ["method", "measurement"])
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            lambda rows: 1 / 0,
            r"raised ZeroDivisionError: division by zero \(in predict\(\), at line \d+ of test_",
        ),
        (lambda rows: np.full(rows, np.nan), r"gave NaN in predict\(\)"),
        (lambda rows: np.zeros((rows, 2)), r"must return the shape \(\d+,\) from predict\(\), not the shape"),
    ],
)
def test_a_faulty_regressor_is_named(role, answer, message):
    with pytest.raises(wearcast.InputError, match=f"Your model 'Faulty' {message}"):
        wearcast.fit(HISTORY, **{role: Faulty(answer)}, **HOW)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"law": "Growth"}, "Write module:name"),
        ({"law": "shop_models.py:Growth"}, "Write module:name"),
        ({"law": "nowhere:Growth"}, "There is no module 'nowhere'"),
        ({"law": "shop_models:Growht"}, "Did you mean 'Growth'"),
        (
            {"law": "shop_models:trees"},
            "is of the type Pipeline, but a law must be a subclass of wearcast.Law",
        ),
        ({"method": "shop_models:Growth"}, "but a method must be a regressor"),
        ({"law": "shop_models:Growth", "method": "forest"}, "cannot be combined with 'forest'"),
        ({"measurement": Ridge(), "method": "age"}, "cannot be combined with 'age'"),
    ],
)
def test_a_mistaken_choice_is_explained(choice, message):
    with pytest.raises(wearcast.InputError, match=message):
        wearcast.fit(HISTORY, **choice, **HOW)


def test_what_could_not_be_loaded_again_is_not_saved(folder):
    model = wearcast.fit(HISTORY, method=make_pipeline(FunctionTransformer(lambda x: x), Ridge()), **HOW)
    with pytest.raises(wearcast.InputError, match=r"'Ridge' cannot be stored .* use no lambda"):
        model.save("model")
    assert not (folder / "model").exists()


def test_results_show_themselves_in_a_notebook():
    fleet = FLEET.assign(asset="<" + FLEET["asset"] + ">")
    result = wearcast.forecast(fleet, HISTORY, method="pf", **HOW)
    for shown in (result, result.model, wearcast.check(fleet, HISTORY), wearcast.lifetimes(HISTORY)):
        page = shown._repr_html_()
        assert "<table" in page and '<img style="max-width: 100%"' in page and "<A>" not in page
    assert "<td>&lt;C&gt;</td>" in result._repr_html_()


def test_the_example_notebook_ends_with_its_own_regressor_promoted():
    names = {}
    for cell in json.loads((ROOT / "examples/own_model.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert "Better than version 1" in names["verdict"]
    assert names["table"][["asset", "status", "model_version"]].to_numpy().tolist() == [
        ["worn", "urgent", "2"],
        ["fresh", "ok", "2"],
    ]


def test_one_kind_may_have_a_method_of_its_own():
    history, fleet = (
        pd.concat(table.assign(asset=part + table["asset"], part=part) for part in ("cutter", "screw"))
        for table in (HISTORY, FLEET)
    )
    settings = {"model": {"method": "age"}, "kinds": {"screw": {"method": "sklearn.linear_model:Ridge"}}}
    table = wearcast.predict(fleet, history, threshold=THRESHOLD, by="part", settings=settings)
    assert dict(table[["kind", "method"]].to_numpy()) == {
        "cutter": "age",
        "screw": "sklearn.linear_model:Ridge",
    }
