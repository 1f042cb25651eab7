"""dvc.yaml cannot name a module that params.yaml chooses, so stages depend on a file of their digests."""

import logging
from contextlib import suppress

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.stages import dvc_stage
from wearcast.tasks.own_code.trust import OwnCode, all_references, split_reference
from wearcast.tasks.store.workspace import Workspace, read_json, write_json

DIGESTS = "own_code.json"


def note_digests(workspace: Workspace) -> None:
    code = OwnCode.of(workspace)
    references = all_references(workspace.settings)
    digests: dict[str, str | None] = dict.fromkeys(references)
    for reference in references:
        with suppress(InputError):  # which training explains
            digests[reference] = code.source(split_reference(reference)[0]).digest
    if _noted(workspace) != digests:
        write_json(workspace.store / DIGESTS, digests)
    is_stage = dvc_stage(workspace.root) == "ingest"
    if references and is_stage and DIGESTS.encode() not in (workspace.root / "dvc.yaml").read_bytes():
        logging.getLogger("wearcast").warning(
            "This dvc.yaml does not see an edit to your own modules. Run `wearcast upgrade`."
        )


def _noted(workspace: Workspace) -> dict[str, str | None] | None:
    with suppress(InputError, FileNotFoundError):
        return read_json(workspace.store / DIGESTS)
    return None
