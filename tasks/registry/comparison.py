"""A challenger beside the champion, with neither scored on a life that it was trained on.

The champion has seen most of history, so replaying it there would flatter it. Two fair contests remain:
its settings, refitted on the challenger's folds; and the champion itself, on lives that ended since.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.evaluation.backtest import Replay, backtest, replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.registry.catalogue import Registry
from wearcast.tasks.registry.versions import Candidate, Version, flattened, was_seen

# A proper score: it rewards an accurate median and an honest interval, and cannot be gamed by either.
DECIDING_SCORE = "crps"


@dataclass(frozen=True)
class Contest:
    title: str
    challenger: dict[str, float]
    champion: dict[str, float]

    def lead(self, margin: float) -> int:
        """1 if the challenger is better by the margin, -1 if the champion is, else 0."""
        ours, theirs = self.challenger[DECIDING_SCORE], self.champion[DECIDING_SCORE]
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
    def contests(rival: Prognoser) -> Iterator[Contest]:
        seen = registry.lives_seen(champion)
        if rival.options.threshold != challenger.options.threshold:
            raise InputError("Their thresholds differ, so they forecast different failures.")
        if rival.wear_is_offline != challenger.wear_is_offline:
            raise InputError("Only one of them reads the wear of assets in service.")
        held_out = candidate.held_out()
        if held_out is None or not len(held_out):
            raise InputError("History has too few ended lives to hold any out.")
        if rival.options != challenger.options:
            refitted = backtest(
                history,
                rival.options,
                wear_is_offline=rival.wear_is_offline,
                folds=candidate.folds,
                mapper=mapper,
            )[rival.options.method]
            yield from _contest("The champion's settings, refitted on the same folds", held_out, refitted)
        unseen = {name for name in held_out.asset if not was_seen(name, seen)}
        replays = [
            replay(rival, [life], ages=held_out.time[held_out.asset == life.name])
            for life in history
            if life.name in unseen
        ]
        yield from _contest("The champion itself, on lives it never saw", held_out, Replay.joined(replays))

    comparison = Comparison(champion.number, registry.options.promote_margin)
    try:
        rival = (candidate.load_rival or registry.load)(champion)
        before = registry.settings_of(champion) | flattened({"model": rival.options})
        now = flattened({"model": challenger.options, **candidate.settings})
        changes = {key: (before[key], now[key]) for key in now if before.get(key, now[key]) != now[key]}
        comparison = replace(comparison, changes=changes)
        found = tuple(contests(rival))
    except ConnectionError:
        raise
    except InputError as obstacle:
        return replace(comparison, obstacle=str(obstacle))
    if not found:
        return replace(comparison, obstacle="It has the same model settings, and no life has failed since.")
    return replace(comparison, contests=found)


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
