"""Ordinary scikit-learn regressors as a user's own models, untuned, on some of the public sets.

WEARCAST_DATA=folder python benchmarks/own_models.py [SET ...]
"""

import sys

from accuracy import show
from real_sets import SETS
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from wearcast.models.core.options import Options
from wearcast.models.evaluation.backtest import backtest
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.own.objects import OwnObject
from wearcast.models.own.options import with_parts

SHOWN = ("phm2010", "vicomtech", "xjtu", "laser", "alloy")
OWN = {
    "Ridge as the method": ("method", Ridge(10)),
    "Extra trees as the method": ("method", ExtraTreesRegressor(20, min_samples_leaf=5, max_features=0.5)),
    "A spline as the measurement": ("measurement", make_pipeline(SplineTransformer(), Ridge(0.1))),
}


def scores_of(name: str) -> list[object]:
    data = SETS[name]()

    def scored(options: Options) -> str:
        replays = backtest(data.lives, options, wear_is_offline=data.wear_is_offline, folds=data.folds)
        own, by_age = (summarise(replays[method]) for method in (options.method, "age"))
        return f"{own['crps'] / by_age['crps']:.2f}, {own['coverage']:.0%} held"

    row = [name, len(data.lives), scored(Options("forest", data.threshold, calibrate=True))]
    for setting, regressor in OWN.values():
        options = Options(threshold=data.threshold, **{setting: "own"})
        applies = setting == "method" or data.wear_is_offline
        row.append(scored(with_parts(options, {"own": OwnObject.holding(regressor)})) if applies else "")
    return row


if __name__ == "__main__":
    show(["Set", "Lives", "`forest`", *OWN], map(scores_of, sys.argv[1:] or SHOWN))
