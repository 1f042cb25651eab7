"""The workspace's own MLflow store: a SQLite file and a folder of artifacts.

Importing MLflow and opening a store takes seconds, and every evaluation asks for the champion. So this
reads MLflow's tables directly; versions and aliases are only ever written through MLflow.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.registry.versions import Version

_COLUMNS_WITH_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


@dataclass(frozen=True)
class LocalStore:
    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "mlflow.db"

    @property
    def uri(self) -> str:
        return _sqlite_uri(self.database)

    @property
    def artifact_root(self) -> str:
        return (self.folder / "artifacts").as_uri()

    def prepare(self) -> None:
        """Make the store ready for MLflow to open."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder.parent / ".wearcast" / "registry.lock"):
            if not self.database.exists():
                self._create()
        with self._connection() as connection:
            self._follow_move(connection)

    def versions(self, name: str) -> list[Version]:
        if not self.database.exists():
            return []
        with self._connection() as connection:
            self._follow_move(connection)
            connection.execute("BEGIN")  # one snapshot, though someone may be moving an alias

            def per_version(query: str) -> dict[int, dict[str, Any]]:
                found: dict[int, dict[str, Any]] = defaultdict(dict)
                for number, key, value in connection.execute(query, [name]):
                    found[number][key] = value
                return found

            aliases = per_version("SELECT version, alias, 1 FROM registered_model_aliases WHERE name = ?")
            tags = per_version("SELECT version, key, value FROM model_version_tags WHERE name = ?")
            metrics = per_version(
                "SELECT version, key, value FROM model_versions JOIN latest_metrics ON run_id = run_uuid "
                "WHERE name = ?"
            )
            rows = connection.execute(
                "SELECT version, creation_time, description, source FROM model_versions "
                "WHERE name = ? AND current_stage != 'Deleted_Internal' ORDER BY version",
                [name],
            )
            return [
                Version.from_record(n, created, description, source, aliases[n], tags[n], metrics[n])
                for n, created, description, source in rows
            ]

    def _create(self) -> None:
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        # MLflow's migrations cannot resume after a crash, so they run under a temporary name.
        with replacing(self.database) as temporary:
            SqlAlchemyStore(_sqlite_uri(temporary), self.artifact_root).engine.dispose()

    def _follow_move(self, connection: sqlite3.Connection) -> None:
        """MLflow keeps absolute paths, with which a copied workspace would write into its original."""
        (default,) = connection.execute(
            "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        ).fetchone()
        roots = {"old": default.removesuffix("0"), "new": f"{self.artifact_root}/"}
        if roots["old"] == roots["new"]:
            return
        with connection:
            for table, column in _COLUMNS_WITH_PATHS:
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    roots,
                )

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.database, timeout=60)) as connection:
                yield connection
        except sqlite3.DatabaseError as cause:
            raise InputError(
                f"The registry {self.database} cannot be read ({cause}). Restore it from a backup, or "
                f"move {self.folder} aside and run `wearcast register` to start a new one."
            ) from cause


def _sqlite_uri(path: Path) -> str:
    return f"sqlite:///{quote(path.as_posix(), safe='/: ')}"
