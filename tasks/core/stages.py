"""Whether DVC started this command. It says so in the environment."""

import os
from pathlib import Path


def dvc_stage(root: Path) -> str | None:
    """The stage of this workspace's dvc.yaml that is running. Another pipeline's stage does not count."""
    address = os.environ.get("DVC_STAGE")
    return address.rpartition(":")[2] if address and Path.cwd() == root else None


def in_experiment() -> bool:
    return "DVC_EXP_BASELINE_REV" in os.environ


def copied_from(root: Path) -> Path | None:
    """The workspace of which `root` is a temporary copy, under `dvc exp run --temp` or `--queue`."""
    original = Path(os.environ.get("DVC_ROOT", root)).resolve()
    return original if in_experiment() and root.is_relative_to(original / ".dvc") else None
