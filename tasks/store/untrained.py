"""A workspace that has nothing to learn from yet. It only watches, and has no version in the registry."""

from contextlib import suppress

from wearcast.models.core.errors import InputError
from wearcast.tasks.store.lives import History
from wearcast.tasks.store.workspace import Workspace, read_json


def teaches_nothing(history: History) -> bool:
    """With a threshold, an asset's own trend can be followed even before the first failure."""
    return history.options.threshold is None and all(life.outcome == "suspended" for life in history.lives)


def untrained_on(workspace: Workspace) -> str | None:
    """The fingerprint of the history from which the last training made no model, if that is what it did."""
    with suppress(InputError, FileNotFoundError):
        record = read_json(workspace.trained / "training.json")
        return record["data_fingerprint"] if record.get("model", "") is None else None
    return None
