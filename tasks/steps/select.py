"""Rank the features on history, and store the ranking with its reasons."""

from wearcast.models.core.errors import InputError
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.prognosis.fitting import rank_features
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.names import listed
from wearcast.tasks.own_code.training import history_to_train_on
from wearcast.tasks.steps import Done, counted
from wearcast.tasks.store.kinds import for_each_kind, said_of
from wearcast.tasks.store.ranking import read_ranking, write_ranking
from wearcast.tasks.store.untrained import teaches_nothing, untrained_on
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace


def select(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    """`train` fits with this ranking. Its backtest ranks anew, without the held-out lives."""
    with workspace.lock():
        rankings, _ = for_each_kind(workspace, _ranked)
        write_ranking(workspace, rankings)
        publish(workspace)
    return Done(said_of({kind: _summary(ranking) for kind, ranking in rankings.items()}))


def current_ranking(workspace: Workspace) -> dict[str, list[FeatureScore]]:
    """The stored one by kind, made first if it is missing or out of date."""
    if read_ranking(workspace) is None:
        select(workspace)
    return read_ranking(workspace) or {}


def _ranked(workspace: Workspace) -> list[FeatureScore]:
    history = history_to_train_on(workspace)[0]
    if teaches_nothing(history):
        return []
    try:
        return rank_features(history.lives, history.options)
    except InputError:
        if untrained_on(workspace) is None:
            raise
        return []  # `train` says why, and watching goes on


def _summary(ranking: list[FeatureScore]) -> str:
    if not ranking:
        return "History has no features to rank."
    best = listed(score.name for score in ranking if score.kept) or "none is usable"
    return f"Ranked {counted(len(ranking), 'feature')}. Best: {best}."
