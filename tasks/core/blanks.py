"""Empty databases, made once by `wearcast compile`. Migrating a new one takes MLflow or Prefect seconds."""

import sqlite3
import sys
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from wearcast.tasks.core.files import copy_file, replacing

FOLDER = Path(sys.prefix, "share", "wearcast")


def start_from_blank(library: str, database: Path) -> bool:
    """False if there is none for the installed release of that library."""
    if not _blank(library).is_file():
        return False
    copy_file(_blank(library), database)
    return True


def keep_as_blank(library: str, database: Path) -> None:
    with (
        replacing(_blank(library)) as temporary,
        closing(sqlite3.connect(database)) as source,
        closing(sqlite3.connect(temporary)) as blank,
    ):
        source.backup(blank)  # a plain copy would miss what still lies in the write-ahead log


def _blank(library: str) -> Path:
    return FOLDER / f"{library}-{version(library)}.db"
