"""A user's module, for the simulated cracks of `support.workspaces`."""

MODULE = """
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import wearcast
from shop_constants import SPEED

Path(__file__).with_name("imported").touch()


class Growth(wearcast.Law):
    rate = 0.057
    spread = 0.005

    def start(self, rng, particles):
        return rng.normal([[1], [self.rate]], [[0.02], [self.spread]], (2, particles))

    def advance(self, cloud, dt, inputs, noise):
        cloud[0] *= np.exp(SPEED * cloud[1] * dt + 0.002 * np.sqrt(dt) * noise[0])


class FittedGrowth(Growth):
    def fit_history(self, history):
        rates = [np.polyfit(life["time"], np.log(life["wear"]), 1)[0] for _, life in history.groupby("asset")]
        self.rate = np.mean(rates)


def squashed(features):
    return np.tanh(features / 5)


def trees():
    return make_pipeline(FunctionTransformer(squashed), ExtraTreesRegressor(3, min_samples_leaf=3))
"""


def write_module(folder, speed=1.0):
    """With a second module that it imports. Importing it leaves the file `imported`."""
    (folder / "shop_models.py").write_text(MODULE)
    (folder / "shop_constants.py").write_text(f"SPEED = {speed}\n")
