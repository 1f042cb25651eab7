"""Train the network on simulated fleets: `python -m wearcast.models.methods.similarity.pretraining FILE`.

Minimising the pinball loss over many fleets makes the network's answer that of a Bayesian whose prior is the
simulator (Müller et al. 2022, prior-fitted networks). No real data take part.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import torch

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import AGE_SHARE
from wearcast.models.methods.similarity.differentiable import log_quantiles
from wearcast.models.methods.similarity.library import LEVEL, Library, follow, noise_of, shortened, situation
from wearcast.models.methods.similarity.network import KNOTS, LAYERS
from wearcast.models.simulators.fleets import Fleet, simulate_fleet

# The lives in a history, and how often each size is met
SIZES = {1: 2, 2: 5, 3: 6, 4: 4, 6: 6, 9: 6, 13: 5, 20: 4, 32: 2, 60: 1}
TRIES = 40  # pairs of a life and an age, for each fleet
FLEETS = 72_000
STEPS = 48_000
BATCH = 256
Cases = tuple[Any, Any, Any]  # comparisons, situations, and what came true


def cases_of(fleet: Fleet, size: int, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats, float]]:
    """Each is one life at some age, beside `size` of the others as a plant might have recorded them."""
    followed = [follow(*path)[0] for path in fleet.paths]
    noise = noise_of(fleet.paths[:6])
    library, kept = _recorded(fleet, followed, rng)
    # The ages are common to all lives, or they would give the length of a life away.
    low = 0.15 * np.quantile(fleet.ends, 0.15)
    high = fleet.ends.max()
    ages = low * (high / low) ** rng.random(TRIES) ** 0.7
    for k, age in zip(rng.integers(len(followed), size=TRIES), ages, strict=True):
        time = fleet.paths[k][0]
        others = rng.permutation(np.flatnonzero(kept != k))[:size]
        row = np.searchsorted(time, age) - 1
        if age >= fleet.ends[k] or row < 0 or time[row] <= 0 or len(others) < size:
            continue
        points = followed[k][: row + 1]
        if rng.random() < 0.15:
            points = follow(*_neglected(time[: row + 1], fleet.paths[k][1][: row + 1], rng))[0]
        memory = np.array([len(points), points[0, 0], points[:, LEVEL].max()])
        history = Library(library.paths[others], library.ends[others], library.is_suspended[others])
        yield (
            history.compared_with(points[-1]),
            situation(points[-1], memory, noise, fleet.is_measured),
            np.log(fleet.ends[k] / time[row] - 1 + AGE_SHARE),
        )


def _neglected(time: Floats, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """An asset that was not watched from new, or not for a while, or with a rougher gauge than history."""
    kind = rng.integers(3)
    rows = np.arange(len(time))
    if kind == 2:
        values = values.copy()
        values[:, 0] += rng.normal(0, rng.uniform(0.005, 0.05), len(time))
        return time, values
    again = len(time) - 1 - int(len(time) * rng.random() ** (1 + 3 * kind))
    kept = (rows >= again) | (rows < kind * rng.integers(again + 1))
    return time[kept], values[kept]


def _recorded(fleet: Fleet, followed: list[Floats], rng: np.random.Generator) -> tuple[Library, Any]:
    """Sometimes lives are cut short, and sometimes their readings begin late. Also which lives are known."""
    ends = fleet.ends
    kind = rng.random()
    stops = np.full(len(ends), np.inf)
    starts = np.zeros(len(ends))
    paths = {}
    if kind < 0.12:
        stops = np.quantile(ends, rng.uniform(0.1, 0.8)) * rng.uniform(rng.uniform(0.1, 0.8), 1.3, len(ends))
    elif kind < 0.24:
        starts = np.median(ends) * rng.uniform(rng.uniform(0, 0.4), 0.8, len(ends))
    for k, (time, wear) in enumerate(fleet.paths):
        seen = (time >= starts[k]) & ((time <= stops[k]) | (ends[k] <= stops[k]))
        if seen.sum() >= 2 and starts[k] < ends[k]:
            paths[k] = shortened(followed[k] if seen.all() else follow(time[seen], wear[seen])[0])
    guessed = np.maximum(ends - stops, 0) * np.exp(rng.uniform(0.15, 0.7) * rng.standard_normal(len(ends)))
    kept = np.array(list(paths), int)
    library = Library(
        np.array(list(paths.values())), (np.minimum(ends, stops) + guessed)[kept], (stops < ends)[kept]
    )
    return library, kept


def simulated_cases(fleets: int, seed: int, each: Callable[..., Any] = map) -> dict[int, Cases]:
    """By the size of history."""
    sizes = sorted(SIZES, reverse=True)
    return dict(zip(sizes, each(partial(_cases_of_size, fleets, seed), sizes), strict=True))


def _cases_of_size(fleets: int, seed: int, size: int) -> Cases:
    rng = np.random.default_rng([seed, size])
    parts = []
    for _ in range(fleets * SIZES[size] // sum(SIZES.values())):
        if found := list(cases_of(simulate_fleet(rng, size + 6), size, rng)):
            parts.append([np.array(part, np.float16) for part in zip(*found, strict=True)])
    lives, situations, truth = map(np.concatenate, zip(*parts, strict=True))
    return lives, situations, truth


def pinball_loss(weights: dict[str, Any], cases: Cases) -> Any:
    """Easy and hard cases count more alike than they would in the plain loss, and so do the tails."""
    lives, situations, truth = (torch.from_numpy(part).float() for part in cases)
    logs, scale = log_quantiles(weights, lives, situations)
    levels = torch.from_numpy(KNOTS).float()
    miss = truth[:, None] - logs
    losses = miss * (levels - 1.0 * (miss < 0)) / torch.sqrt(levels * (1 - levels))
    emphasis = scale.detach().clip(0.03, 1) ** -0.6
    return (losses.mean(1) * emphasis).sum() / emphasis.sum()


def pretrain(cases: dict[int, Cases], steps: int, seed: int = 0) -> Arrays:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    weights = {}
    for name, (inputs, outputs) in LAYERS.items():
        size = 0.05 if name in ("say", "prior", "trust", "answer", "fleet_again") else 1.0
        weights[name], weights[f"{name}.bias"] = (
            torch.randn(inputs, outputs) * size / inputs**0.5,
            torch.zeros(outputs),
        )
    for values in weights.values():
        values.requires_grad_()
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=0.02, betas=(0.9, 0.98), fused=True)
    sizes = list(cases)
    losses = []
    shares = np.array([len(cases[size][2]) for size in sizes])
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = 2e-3 * min((step + 1) / 200, 1.5 * (1 - step / steps), 1)
        own = cases[rng.choice(sizes, p=shares / shares.sum())]
        rows = rng.integers(len(own[2]), size=BATCH)
        loss = pinball_loss(weights, (own[0][rows], own[1][rows], own[2][rows]))
        optimiser.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(weights.values(), 0.5, foreach=True).isfinite():
            optimiser.step()
            losses.append(loss.item())
        if (step + 1) % max(steps // 10, 1) == 0:
            print(f"Step {step + 1:,} of {steps:,}: loss {np.mean(losses):.4f}", file=sys.stderr, flush=True)
            losses.clear()
    return {name: values.detach().numpy().astype(np.float16) for name, values in weights.items()}


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        cases = simulated_cases(FLEETS, 0, pool.map)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    np.savez(sys.argv[1], allow_pickle=False, **pretrain(cases, STEPS))
