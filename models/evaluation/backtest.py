"""Hold whole lives out, and replay them reading by reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.holdout import batches_of, common_ages, fold_members, origins
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, in_lockstep
from wearcast.models.core.options import Options
from wearcast.models.preparation.endings import check_learnable, endings
from wearcast.models.preparation.fitting import credible_history
from wearcast.models.preparation.training import Mapper
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser

AGES = 60
MOST_REPLAYED = 200


@dataclass(frozen=True)
class Replay:
    """One row per held-out life and age, in the user's units."""

    asset: NDArray[Any]
    time: Floats
    end: Floats  # when it really failed, or was suspended
    rul: Floats  # (rows, LEVELS)
    wear: Floats
    true_wear: Floats  # NaN unless it was measured and hidden from the forecast
    failed: Bools = field(default_factory=lambda: np.empty(0, bool))  # left out: all did
    weight: Floats = field(default_factory=lambda: np.empty(0))  # how many lives its own was sampled from

    def __post_init__(self) -> None:
        for name, kind in (("failed", bool), ("weight", float)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.ones(len(self), kind))

    def __len__(self) -> int:
        return len(self.time)

    @property
    def true_rul(self) -> Floats:
        return self.end - self.time

    @property
    def failures(self) -> Replay:
        return self.rows(self.failed)

    def rows(self, which: Bools | Ints) -> Replay:
        return Replay(*(getattr(self, part.name)[which] for part in fields(self)))

    def rescaled(self, factor: float) -> Replay:
        """For ages that count `factor` times as many units."""
        return replace(self, time=self.time * factor, end=self.end * factor, rul=self.rul * factor)

    @classmethod
    def joined(cls, parts: Iterable[Replay]) -> Replay:
        none = np.empty(0)
        parts = [cls(np.empty(0, object), none, none, np.empty((0, len(LEVELS))), none, none), *parts]
        whole = cls(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)))
        return whole.rows(np.argsort(whole.asset, kind="stable"))


def backtest(
    history: Sequence[Life],
    options: Options,
    methods: Sequence[str] = (),
    *,
    wear_is_offline: bool = False,
    folds: int = 4,
    mapper: Mapper = map,
) -> dict[str, Replay]:
    """Each method, and always `age`, on lives that it was not fitted on."""
    names = list(dict.fromkeys([*(methods or [options.method]), "age"]))
    lives = sorted((life for life in history if len(life)), key=lambda life: life.name)
    check_learnable(lives, lives, options.threshold)
    ends, failed = _truth(lives, options.threshold)
    if failed.sum() < 2 or folds < 2:
        raise InputError(
            f"A backtest needs at least two folds and two lives that failed; history has {failed.sum()}."
        )
    ages = common_ages(ends[failed], AGES)
    groups = fold_members(failed, folds, batches_of(lives, failed))
    weights = _sampled(failed)
    jobs = []
    for name in names:
        own = options.for_method(name)
        for group in map(set, groups):
            others = [life for k, life in enumerate(lives) if k not in group]
            fit = partial(fit_prognoser, others, own, wear_is_offline=wear_is_offline)
            jobs.append(
                (fit, [(lives[k], ends[k], failed[k], weights[k]) for k in sorted(group) if weights[k]], ages)
            )
    parts = list(mapper(_fit_and_replay, jobs))
    return {
        name: Replay.joined(parts[k * len(groups) : (k + 1) * len(groups)]) for k, name in enumerate(names)
    }


def replay(prognoser: Prognoser, lives: Sequence[Life], ages: Floats | None = None) -> Replay:
    """A fitted prognoser on `lives`, at the `ages` that they reached."""
    ends, failed = _truth(lives, prognoser.options.threshold)
    if ages is None:
        ages = common_ages(ends[failed], AGES) if failed.any() else np.empty(0)
    return Replay.joined(
        in_lockstep(replaying(prognoser, *each, 1.0, ages) for each in zip(lives, ends, failed, strict=True))
    )


def _sampled(failed: Bools) -> Floats:
    """For each life that is replayed, how many it stands for; else 0. Failures are sampled apart."""
    weights = np.zeros(len(failed))
    for alike in (np.flatnonzero(failed), np.flatnonzero(~failed)):
        chosen = np.random.default_rng(0).permutation(alike)[:MOST_REPLAYED]
        weights[chosen] = len(alike) / max(len(chosen), 1)
    return weights


def _truth(lives: Sequence[Life], threshold: float | None) -> tuple[Floats, Bools]:
    """In the order of `lives`. One that cannot be used counts as suspended when new."""
    usable = credible_history(lives, threshold)[0]
    known = {
        life.name: (end, failed)
        for life, end, failed in zip(usable, *endings(usable, threshold), strict=True)
    }
    pairs = [known.get(life.name, (0.0, False)) for life in lives]
    return np.array([end for end, _ in pairs], float), np.array([failed for _, failed in pairs], bool)


def _fit_and_replay(
    job: tuple[Callable[[], Prognoser], list[tuple[Life, float, bool, float]], Floats],
) -> Replay:
    fit, held_out, ages = job
    prognoser = fit()
    return Replay.joined(in_lockstep(replaying(prognoser, *each, ages) for each in held_out))


def replaying(
    prognoser: Prognoser, life: Life, end: float, failed: bool, weight: float, ages: Floats
) -> Stages[Replay]:
    shown = life.without_wear() if prognoser.wear_is_offline else life
    stops = origins(life.time, end, ages)
    checkpoint = None
    forecasts = []
    for stop in stops:
        checkpoint = yield from prognoser.tracking(shown.rows(slice(stop)), checkpoint)
        forecasts.append((yield from prognoser.concluding(life.name, checkpoint)))
    return Replay(
        np.full(len(stops), life.name, object),
        life.time[stops - 1],
        np.full(len(stops), end),
        np.array([forecast.rul for forecast in forecasts]).reshape(-1, len(LEVELS)),
        np.array([forecast.wear[1] for forecast in forecasts]),
        life.wear[stops - 1] if prognoser.wear_is_offline else np.full(len(stops), np.nan),
        np.full(len(stops), failed),
        np.full(len(stops), weight),
    )
