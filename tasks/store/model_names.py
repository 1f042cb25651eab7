"""The name under which a kind's model is registered."""

import json
import re
from contextlib import suppress
from pathlib import Path

from wearcast.tasks.core.names import file_name

_READABLE = re.compile(r"[\w -]{1,48}", re.ASCII)


def kind_model_name(root: Path, name: str, kind: str) -> str:
    """`wearcast-Ball.screw`. No two kinds share one, and a model that is registered already keeps its own.

    A kind with other characters gets a digest in its name, as an earlier release gave most kinds.
    """
    with_digest = f"{name[:50]}-{file_name(kind)}"
    if not _READABLE.fullmatch(kind) or _is_registered(root, kind, with_digest):
        return with_digest
    return f"{name[:50]}-{kind.replace(' ', '.')}"


def _is_registered(root: Path, kind: str, name: str) -> bool:
    """In the workspace's own registry, or in whichever one the kind's champion came from."""
    if (root / "mlflow" / "artifacts" / name).exists():
        return True
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = root / "store" / "champion" / "kinds" / file_name(kind) / "champion.json"
        return json.loads(record.read_bytes())["name"] == name
    return False
