"""What the last merge made of each name's blocks, so that the next need not read those that are the same."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.dataset.summary import Tally
from wearcast.tasks.intake.stored_blocks import joined_path
from wearcast.tasks.store.assets import assets_path, stored_assets
from wearcast.tasks.store.lives import content_of
from wearcast.tasks.store.parquet import read_header, reading, write_table
from wearcast.tasks.store.workspace import Workspace

ROLES = ("history", "fleet")


@dataclass(frozen=True)
class Unchanged:
    lives: list[tuple[Asset, Tally]] = field(default_factory=list)
    # By role, in the order of the file: where each of those lives lies in it.
    rows: Mapping[str, list[tuple[Key, range]]] = field(default_factory=lambda: defaultdict(list))


def remember(workspace: Workspace, tallies: Sequence[tuple[Asset, Tally]], inputs: Mapping[Key, str]) -> None:
    """A problem or a warning names rows of a file, which may have moved. Such a name is merged every time."""
    troubled = {asset.key for asset, tally in tallies if asset.problem or tally.is_warned_of}
    made_from = [None if asset.key in troubled else inputs[asset.key] for asset, _ in tallies]
    table = pa.table(
        {"inputs": [json.dumps(made_from)], "tallies": [json.dumps([one for _, one in tallies])]}
    )
    write_table(_path(workspace), table, {"beside": _merged_files(workspace)})


def recall(workspace: Workspace, inputs: Mapping[Key, str]) -> Unchanged:
    """`inputs` are digests of all that the lives under each name are made from."""
    unchanged = Unchanged()
    passed = dict.fromkeys(ROLES, 0)
    with suppress(InputError):
        if read_header(_path(workspace)).get("beside") != _merged_files(workspace):
            return unchanged
        with reading(_path(workspace)) as file:
            (stored,) = file.read().to_pylist()
        made_from = json.loads(stored["inputs"])
        if set(made_from).isdisjoint(inputs.values()):  # as after an upgrade, with other tallies
            return unchanged
        assets = stored_assets(assets_path(workspace))  # any without blocks come last
        tallies = map(Tally._make, json.loads(stored["tallies"]))
        for asset, then, tally in zip(assets, made_from, tallies, strict=False):
            is_same = then == inputs.get(asset.key, "")
            if is_same:
                unchanged.lives.append((asset, tally))
            for role in tally.roles:
                passed[role] += tally.rows
                if is_same:
                    unchanged.rows[role].append((asset.key, range(passed[role] - tally.rows, passed[role])))
    return unchanged


def forget(workspace: Workspace) -> None:
    for path in (_path(workspace), joined_path(workspace)):
        path.unlink(missing_ok=True)


def _path(workspace: Workspace) -> Path:
    return workspace.state / "tallies.parquet"


def _merged_files(workspace: Workspace) -> list[str | None]:
    contents = [content_of(workspace, role) for role in ROLES]
    return [*contents, read_header(assets_path(workspace)).get("made_from")]
