"""One row for each life: which side it is on, how it ended, and what is wrong with its data."""

from pathlib import Path

import pyarrow as pa

from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.store.parquet import cached_until_modified, read_records
from wearcast.tasks.store.workspace import Workspace

SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        "role": pa.string(),
        "origin": pa.string(),
        "name_in_files": pa.string(),
        "life": pa.int64(),
        "readings": pa.int64(),
        "wear_readings": pa.int64(),
        "last_time": pa.float64(),
        "outcome": pa.string(),
        "end_time": pa.float64(),
        "problem": pa.string(),
        "note": pa.string(),
        "clock": pa.string(),
        "zero": pa.float64(),
        "tick": pa.float64(),
        "mode": pa.string(),
        "last_working": pa.float64(),
        "kind": pa.string(),
        "ages": pa.list_(pa.float64()),
        "dates": pa.list_(pa.float64()),
        "true_end": pa.float64(),
        "truly_failed": pa.bool_(),
        "fingerprint": pa.string(),
        "is_down": pa.bool_(),
        "open_orders": pa.list_(pa.string()),
        "open_order_due": pa.float64(),
        "machine": pa.string(),
    }
)


def assets_path(workspace: Workspace) -> Path:
    return workspace.store / "assets.parquet"


@cached_until_modified
def stored_assets(path: Path) -> list[Asset]:
    return read_records(path, Asset)


def read_assets(workspace: Workspace, role: str) -> list[Asset]:
    assets = stored_assets(assets_path(workspace))
    return sorted((asset for asset in assets if asset.role == role), key=lambda asset: asset.asset)
