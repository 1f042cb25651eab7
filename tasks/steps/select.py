"""Rank the features on history, and store the ranking with its reasons."""

from wearcast.models.prognosis.fitting import rank_features
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.names import listed
from wearcast.tasks.steps import Done, counted
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.store.ranking import write_ranking
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace


def select(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    """Training ranks again within each fold, so that no held-out life has a say in its own features."""
    with workspace.lock():
        ranking = rank_features(read_history(workspace).lives, workspace.settings.model)
        write_ranking(workspace, ranking)
        publish(workspace)
    if not ranking:
        return Done("History has no features to rank.")
    best = listed(score.name for score in ranking if score.kept) or "none is usable"
    return Done(f"Ranked {counted(len(ranking), 'feature')}. Best: {best}.")
