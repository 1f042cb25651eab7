"""A challenger beside the champion, with neither scored on a life that it was trained on.

The champion has seen most of history, so replaying it there would flatter it. Two fair contests remain:
its settings, refitted on the challenger's folds; and the champion itself, on lives that ended since.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.models.core.lives import Life
from wearcast.models.evaluation.backtest import Replay, backtest, replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.registry.catalogue import Registry
from wearcast.tasks.registry.versions import Candidate, Version, flattened, was_seen

# A proper score: it rewards an accurate median and an honest interval, and cannot be gamed by either.
DECIDING_SCORE = "crps"
CODE = "code."  # among the settings: the digest of each of the user's modules


@dataclass(frozen=True)
class Contest:
    title: str
    challenger: dict[str, float]
    champion: dict[str, float]

    def lead(self, margin: float) -> int:
        """1 if the challenger is better by the margin, -1 if the champion is, else 0."""
        ours = self.challenger[DECIDING_SCORE]
        theirs = self.champion[DECIDING_SCORE]
        return int(ours < theirs * (1 - margin)) - int(theirs < ours * (1 - margin))


@dataclass(frozen=True)
class Comparison:
    champion: int
    margin: float
    contests: tuple[Contest, ...] = ()
    obstacle: str = ""  # why there are no contests
    changes: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)  # by setting: before and now

    @property
    def leads(self) -> set[int]:
        return {contest.lead(self.margin) for contest in self.contests} - {0}

    @property
    def favours_challenger(self) -> bool:
        return self.leads == {1}


def compare(
    registry: Registry,
    champion: Version,
    candidate: Candidate,
    challenger: Prognoser,
    history: Sequence[Life],
    mapper: Callable[..., Any],
) -> Comparison:
    comparison = Comparison(champion.number, registry.options.promote_margin)
    obstacle = "It has the same model settings, and no life has failed since."
    contests: list[Contest] = []
    try:
        rival = (candidate.load_rival or registry.load)(champion)
        before = registry.settings_of(champion) | flattened({"model": rival.options})
        now = flattened({"model": challenger.options, **candidate.settings})
        changes = {key: (before[key], now[key]) for key in now if before.get(key, now[key]) != now[key]}
        comparison = replace(comparison, changes=changes)
        held_out = _comparable_backtest(rival, challenger, candidate)
        if rival.options != challenger.options or any(key.startswith(CODE) for key in changes):
            digests = {key.removeprefix(CODE): before[key] for key in before if key.startswith(CODE)}
            try:
                refitted = _refitted(rival, digests, candidate, history, mapper)
                contests += _contest(
                    "The champion's settings, refitted on the same folds", held_out, refitted
                )
            except OwnModelError as cause:
                obstacle = f"The champion's settings cannot be refitted. {cause}"
        unseen = _on_unseen_lives(rival, registry.lives_seen(champion), held_out, history)
        contests += _contest("The champion itself, on lives it never saw", held_out, unseen)
    except ConnectionError:
        raise
    except InputError as cause:
        return replace(comparison, obstacle=str(cause))
    return replace(comparison, contests=tuple(contests), obstacle="" if contests else obstacle)


def _comparable_backtest(rival: Prognoser, challenger: Prognoser, candidate: Candidate) -> Replay:
    if rival.options.threshold != challenger.options.threshold:
        raise InputError("Their thresholds differ, so they forecast different failures.")
    if rival.wear_is_offline != challenger.wear_is_offline:
        raise InputError("Only one of them reads the wear of assets in service.")
    held_out = candidate.held_out()
    if held_out is None or not len(held_out):
        raise InputError("History has too few ended lives to hold any out.")
    return held_out


def _refitted(
    rival: Prognoser,
    digests: Mapping[str, str],
    candidate: Candidate,
    history: Sequence[Life],
    mapper: Callable[..., Any],
) -> Replay:
    options = candidate.with_own_parts(rival.options, digests)
    offline = rival.wear_is_offline
    replays = backtest(history, options, wear_is_offline=offline, folds=candidate.folds, mapper=mapper)
    return replays[options.method]


def _on_unseen_lives(rival: Prognoser, seen: set[str], held_out: Replay, history: Sequence[Life]) -> Replay:
    unseen = {name for name in held_out.asset if not was_seen(name, seen)}
    return Replay.joined(
        replay(rival, [life], ages=held_out.time[held_out.asset == life.name])
        for life in history
        if life.name in unseen
    )


def _contest(title: str, challenger: Replay, champion: Replay) -> Iterator[Contest]:
    """Scores on the forecasts that both made, if any is of a life that failed."""
    ours, theirs = (
        {(asset, time): row for row, (asset, time) in enumerate(zip(side.asset, side.time, strict=True))}
        for side in (challenger, champion)
    )
    if shared := [key for key in ours if key in theirs]:
        contest = Contest(
            title,
            summarise(challenger.rows(np.array([ours[key] for key in shared]))),
            summarise(champion.rows(np.array([theirs[key] for key in shared]))),
        )
        if DECIDING_SCORE in contest.challenger and DECIDING_SCORE in contest.champion:
            yield contest
