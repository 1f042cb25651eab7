"""`auto` on the public sets that are quick to replay. benchmarks/accuracy.py has all of them."""

import importlib
from pathlib import Path

import pytest

from wearcast.models.evaluation.metrics import summarise

BENCHMARKS = Path(__file__).parent.parent / "benchmarks"


@pytest.mark.parametrize(
    ("name", "error_ratio"), [("laser", 0.57), ("battery", 0.85), ("phm2010", 0.9), ("xjtu", 1.0)]
)
def test_auto_beats_age_with_intervals_that_hold(real_data, monkeypatch, name, error_ratio):
    monkeypatch.syspath_prepend(BENCHMARKS)
    held_out = importlib.import_module("held_out").held_out
    data = importlib.import_module("real_sets").SETS[name]()
    figures = summarise(held_out(data), held_out(data, "age alone"))
    assert figures["error_ratio"] <= error_ratio and figures["coverage"] >= 0.8
    assert figures["interval_ratio"] < 1
    assert name != "phm2010" or figures["wear_rmse"] <= 10.6
