"""Sources that are not files here: an S3 path, or a .sql file whose query a database runs.

Each is mirrored in a local folder, fetching only what changed, and then read like any other files.
"""

import logging
from collections.abc import Callable
from pathlib import Path

from wearcast.tasks.settings.sections import DataSettings, check_source

log = logging.getLogger("wearcast")


def is_remote(source: Path | str) -> bool:
    return str(source).startswith("s3://") or str(source).lower().endswith(".sql")


def fetched(
    source: Path | str,
    root: Path,
    mirror: Path,
    data: DataSettings,
    *,
    whole: bool = False,
    warn: Callable[[str], None] = log.warning,
) -> Path:
    """The local file or folder of `source`, counted from `root`. `whole`: a query gives one file."""
    check_source(source)
    if str(source).startswith("s3://"):
        from wearcast.tasks.remote.s3 import mirror_objects

        return mirror_objects(str(source), mirror, data, warn)
    path = root / Path(source).expanduser()
    if is_remote(source):
        from wearcast.tasks.remote.sql import mirror_query

        return mirror_query(path, mirror, data, whole, warn)
    return path
