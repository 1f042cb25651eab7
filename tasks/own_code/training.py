"""The user's own models that a workspace's settings name, as its steps train with them."""

from collections.abc import Mapping
from dataclasses import replace

from wearcast.models.core.options import references_in
from wearcast.models.own.options import with_parts
from wearcast.tasks.own_code.sources import Source
from wearcast.tasks.own_code.trust import OwnCode, named_objects
from wearcast.tasks.store.lives import History, read_history
from wearcast.tasks.store.workspace import Workspace


def history_to_train_on(workspace: Workspace) -> tuple[History, Mapping[str, Source]]:
    """Its options hold the user's objects. With the sources that those were made from, by module."""
    history = read_history(workspace)
    references = references_in(history.options, workspace.settings.backtest.methods)
    sources = OwnCode.of(workspace).sources(references)
    return replace(history, options=with_parts(history.options, named_objects(references, sources))), sources
