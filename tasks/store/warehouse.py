"""The store as SQL views, in memory for wearcast and in warehouse.duckdb for people.

The file holds no data of its own, and no step reads it: whoever keeps it open blocks nothing.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import duckdb

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import NO_DOWNLOADS, database, digest
from wearcast.tasks.store.views import view_queries
from wearcast.tasks.store.workspace import Workspace

Answer = TypeVar("Answer")

FILE_FORMAT = "v1.0.0"  # so that older DuckDB clients open it too

log = logging.getLogger("wearcast")


def connect(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    connection = database()
    connection.execute(_definitions(workspace))
    return connection


def ask(workspace: Workspace, question: Callable[[duckdb.DuckDBPyConnection], Answer]) -> Answer:
    """A reader takes no lock, so a run may merge the log's files under it. Then it asks again."""
    for _ in range(2):
        with suppress(duckdb.IOException), connect(workspace) as connection:
            return question(connection)
    with connect(workspace) as connection:
        return question(connection)


def publish(workspace: Workspace) -> None:
    """Bring the views of warehouse.duckdb up to date. They see new rows unaided, so this is seldom needed."""
    path = workspace.root / "warehouse.duckdb"
    memory = workspace.state / "warehouse.digest"
    tables = (readings_path(workspace, role) for role in ("history", "fleet"))
    try:
        definitions = _definitions(workspace)
        wanted = digest(definitions, [columns_of(table) for table in tables if table.exists()])
        if not path.exists():
            with replacing(path) as fresh:
                _define_in(fresh, definitions)
        elif memory.exists() and memory.read_text() == wanted:
            return
        else:
            _define_in(path, definitions)  # in place, which keeps any tables that a person has added
    except (duckdb.Error, InputError) as cause:
        log.warning(
            "The views of warehouse.duckdb could not be renewed, and may lag until a later run. %s",
            str(cause).partition(". ")[0],
        )
    else:
        write_text(memory, wanted)


def _define_in(path: Path, definitions: str) -> None:
    with duckdb.connect(
        path, config=NO_DOWNLOADS | {"storage_compatibility_version": FILE_FORMAT}
    ) as connection:
        connection.execute(f"BEGIN; {definitions}; COMMIT")


def _definitions(workspace: Workspace) -> str:
    views = view_queries(workspace)
    return "; ".join(f"CREATE OR REPLACE VIEW {name} AS {query}" for name, query in views.items())
