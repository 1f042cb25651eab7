"""The workspace's own MLflow store: a SQLite file and a folder of artifacts.

Importing MLflow and opening a store takes seconds, and every evaluation asks for the champion. So MLflow's
last answer is kept, for as long as the file holds the same bytes.
"""

import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.blanks import start_from_blank
from wearcast.tasks.core.files import copy_file, replacing
from wearcast.tasks.registry.versions import Version
from wearcast.tasks.store.parquet import digest, file_digest
from wearcast.tasks.store.workspace import read_json, write_json

# MLflow has no call that moves a store, so this is the one place where its tables are touched.
_COLUMNS_WITH_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
_ARTIFACT_ROOT = re.compile(r"(file://.*/mlflow/artifacts/)[^/]+")


@dataclass(frozen=True)
class LocalStore:
    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "mlflow.db"

    @property
    def uri(self) -> str:
        return sqlite_uri(self.database)

    @property
    def artifact_root(self) -> str:
        return (self.folder / "artifacts").as_uri()

    @property
    def _state(self) -> Path:
        return self.folder.parent / ".wearcast"

    def prepare(self) -> None:
        """Make the store ready for MLflow to open."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._state / "registry.lock"):
            if not self.database.exists() and not start_from_blank("mlflow", self.database):
                self.migrate_new()
        self._follow_move()

    def remembered(self, name: str, ask: Callable[[], list[Version]]) -> list[Version]:
        """What `ask` answered, unless the store has changed since."""
        if not self.database.exists():
            return []
        memory = self._state / "versions.json"
        stamp = self._stamp(name)
        with suppress(InputError, OSError, KeyError, TypeError):
            kept = read_json(memory)
            if kept["stamp"] == stamp:
                if kept["folder"] != str(self.folder):
                    self._follow_move()
                    write_json(memory, kept | {"stamp": self._stamp(name), "folder": str(self.folder)})
                return [Version.from_json(version) for version in kept["versions"]]
        self._follow_move()
        stamp = self._stamp(name)
        versions = ask()
        with suppress(OSError):  # a read-only workspace asks each time
            answer = [version.to_json() for version in versions]
            write_json(memory, {"stamp": stamp, "folder": str(self.folder), "versions": answer})
        return versions

    def upgrade(self) -> Path:
        """Bring the tables to the installed MLflow's schema. Returns the copy of the file as it was."""
        backup = self.database.with_name("mlflow.db.before-upgrade")
        copy_file(self.database, backup)
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(shutil.copy(backup, scratch))
            command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", sqlite_uri(copy)]
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                cause = done.stderr.strip().rpartition("\n")[2]
                raise InputError(f"MLflow could not upgrade {self.database}, which is unchanged: {cause}")
            with closing(sqlite3.connect(copy)) as upgraded, self._connection() as connection:
                upgraded.backup(connection)  # one transaction, which open connections see too
        return backup

    def _stamp(self, name: str) -> str:
        files = (self.database, self.database.with_name("mlflow.db-wal"))
        return digest(name, [file_digest(path) for path in files if path.exists()])

    def migrate_new(self) -> None:
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        # MLflow's migrations cannot resume after a crash, so they run under a temporary name.
        with replacing(self.database) as temporary:
            SqlAlchemyStore(sqlite_uri(temporary), self.artifact_root).engine.dispose()

    def _follow_move(self) -> None:
        """MLflow keeps absolute paths, with which a copied workspace would write into its original."""
        here = f"{self.artifact_root}/"
        with self._connection() as connection, connection:
            places = connection.execute("SELECT artifact_location FROM experiments").fetchall()
            roots = {match[1] for (place,) in places if (match := _ARTIFACT_ROOT.fullmatch(place or ""))}
            for root in roots - {here}:
                for table, column in _COLUMNS_WITH_PATHS:
                    # An older schema lacks some of them.
                    if column in [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]:
                        connection.execute(
                            f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                            f"WHERE substr({column}, 1, length(:old)) = :old",
                            {"old": root, "new": here},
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


def sqlite_uri(path: Path) -> str:
    return f"sqlite:///{quote(path.as_posix(), safe='/: ')}"
