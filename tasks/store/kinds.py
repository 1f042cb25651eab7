"""The kinds of a workspace. Without data.by or components there is one, and it is the workspace itself."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, quoted
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.store.lives import readings_path
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.workspace import Workspace

Made = TypeVar("Made")


def kinds_of(workspace: Workspace) -> list[str]:
    """As `extract` last found them."""
    path = readings_path(workspace, "history")
    kinds = read_header(path).get("kinds") if workspace.settings.data.by or path.exists() else None
    if kinds is None and workspace.settings.data.by:
        raise InputError("data.by was set after the readings were merged. Run `wearcast extract`.")
    # The file may still be that of a data.by which has been unset since.
    is_current = workspace.settings.data.by or (kinds and read_header(path).get("has_components"))
    return list(kinds or ()) if is_current else [ALL]


def chosen_kind(workspace: Workspace, kind: str) -> Workspace:
    """The view that --kind asks for."""
    if kind not in (kinds := kinds_of(workspace)):
        if kinds == [ALL]:
            raise InputError("This workspace has one model for all assets, as data.by is unset. Drop --kind.")
        raise InputError(f"Each kind has a model of its own. Give --kind one of {listed(kinds, 20)}.")
    return workspace.of(kind)


def for_each_kind(
    workspace: Workspace, work: Callable[[Workspace], Made], kinds: Iterable[str] | None = None
) -> tuple[dict[str, Made], dict[str, str]]:
    """The result for each kind, and why any has none. A kind that fails costs only itself, unless all do."""
    kinds = kinds_of(workspace) if kinds is None else list(kinds)
    if not (workspace.settings.data.by or any(kinds)):
        return {ALL: work(workspace)}, {}
    results = {}
    causes = {}
    for kind in kinds:
        try:
            results[kind] = work(workspace.of(kind))
        except ConnectionError:  # that is no fault of one kind, and is worth a retry
            raise
        except InputError as cause:
            causes[kind] = str(cause)
    for kind, why in causes.items():
        if not results:
            raise InputError(f"{quoted(kind)}: {why}")
        logging.getLogger("wearcast").warning("%s: %s", quoted(kind), why)
    return results, causes


def said_of(summaries: Mapping[str, str]) -> str:
    return " ".join(f"{kind}: {summary}" if kind else summary for kind, summary in summaries.items())
