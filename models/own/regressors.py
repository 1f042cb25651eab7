"""Fitting a copy of a user's scikit-learn regressor or torch module. The user's object stays as it is."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from wearcast.models.core.arrays import Floats
from wearcast.models.own import calls
from wearcast.models.own.objects import OwnObject

ITERATIONS = 200
LEARNING_RATE = 0.03


def fitted_copy(own: OwnObject, features: Floats, target: Floats, seed: int) -> OwnObject:
    """A `random_state` that the user left unset is `seed`, so that a fit can be repeated."""
    if calls.role_of(own.value) == "network":
        return OwnObject.holding(_trained_network(own, features, target, seed), own.name)
    from sklearn.base import clone

    with calls.one_at_a_time, own.blamed("in fit()"):
        estimator = clone(own.value, safe=False)
        parameters = estimator.get_params() if hasattr(estimator, "get_params") else {}
        unset = [key for key, value in parameters.items() if key.endswith("random_state") and value is None]
        if unset:
            estimator.set_params(**dict.fromkeys(unset, seed))
        estimator.fit(features, target)
    return OwnObject.holding(estimator, own.name)


@dataclass
class CheckedRegressor:
    """The user's object behind scikit-learn's `fit` and `predict`."""

    own: OwnObject
    seed: int

    def fit(self, features: Floats, target: Floats) -> CheckedRegressor:
        # The last bits differ between units, and a tree or a network would amplify them.
        return CheckedRegressor(
            fitted_copy(self.own, features.round(9), target.round(9), self.seed), self.seed
        )

    def predict(self, features: Floats) -> Floats:
        return calls.predict(self.own, features.round(9))


@dataclass(frozen=True)
class _Network:
    module: Any

    def predict(self, features: Floats) -> Floats:
        import torch

        with torch.no_grad():
            return self.module(torch.as_tensor(features, dtype=torch.float32)).numpy()


def _trained_network(own: OwnObject, features: Floats, target: Floats, seed: int) -> _Network:
    """By Adam on the mean squared error of all rows at once, from weights that are drawn anew."""
    import torch

    inputs = torch.as_tensor(features, dtype=torch.float32)
    wanted = torch.as_tensor(target, dtype=torch.float32)
    with calls.one_at_a_time, torch.random.fork_rng(devices=[]), own.blamed("in training"):
        torch.manual_seed(seed)
        module = deepcopy(own.supply()).to("cpu", torch.float32)
        for layer in module.modules():
            is_frozen = not any(weights.requires_grad for weights in layer.parameters(recurse=False))
            if hasattr(layer, "reset_parameters") and not is_frozen:
                layer.reset_parameters()
        outputs = module.train()(inputs)
        if not torch.is_tensor(outputs) or outputs.shape not in ((len(inputs),), (len(inputs), 1)):
            found = (
                f"the shape {tuple(outputs.shape)}" if torch.is_tensor(outputs) else type(outputs).__name__
            )
            raise own.fault(f"must map the shape (rows, 1) to (rows, 1), and returned {found}.")
        optimiser = torch.optim.Adam(module.parameters(), LEARNING_RATE)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, ITERATIONS)
        for _ in range(ITERATIONS):
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(module(inputs).reshape(-1), wanted).backward()
            optimiser.step()
            schedule.step()
    return _Network(module.eval())
