"""Where a workspace's models are in the MLflow UI."""

from contextlib import suppress

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.store.kinds import kinds_of
from wearcast.tasks.store.workspace import Workspace


def model_links(workspace: Workspace, mlflow_url: str) -> dict[str, str]:
    """By kind. Before the first merge no kind is known, and the link is to the list of models."""
    with suppress(InputError, FileNotFoundError):
        names = {kind: workspace.of(kind).settings.registry.name for kind in kinds_of(workspace)}
        return {kind: f"{mlflow_url}/#/models/{name}" for kind, name in names.items()}
    return {ALL: f"{mlflow_url}/#/models"}
