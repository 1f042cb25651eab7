"""Parquet files that are written whole, carry a small JSON header, and are queried through DuckDB."""

import dataclasses
import glob
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing

Record = TypeVar("Record")

HEADER_KEY = b"wearcast"
QUICK = "snappy"  # the compression of a large file that every run writes again
FILES_KEPT = 4
SORT_MEMORY = "1GB"
NO_DOWNLOADS: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


class DamagedError(InputError):
    """A file is there, but is not as it was written."""


@contextmanager
def writing(path: Path, schema: pa.Schema, compression: str = "zstd") -> Iterator[pq.ParquetWriter]:
    """Each `write_table` adds a row group. The file appears only if the block succeeds."""
    # Looking for repeated numbers would cost more than the rest of the writing.
    words = [column.name for column in schema if pa.types.is_string(column.type)]
    ranged = [column.name for column in schema if not pa.types.is_nested(column.type)]  # as a query may ask
    options = {"use_dictionary": words, "write_statistics": ranged, "write_page_checksum": True}
    with (
        replacing(path) as temporary,
        pq.ParquetWriter(temporary, schema, compression=compression, **options) as writer,
    ):
        yield writer


def add_header(writer: pq.ParquetWriter, header: dict) -> None:
    writer.add_key_value_metadata({HEADER_KEY: json.dumps(header, sort_keys=True)})


def write_table(path: Path, table: pa.Table, header: dict | None = None) -> None:
    with writing(path, table.schema) as writer:
        writer.write_table(table)
        add_header(writer, header or {})


def write_records(path: Path, records: Iterable[Any], schema: pa.Schema, header: dict | None = None) -> None:
    """Dataclass instances, a row each."""
    write_table(path, pa.Table.from_pylist([vars(record) for record in records], schema), header)


@contextmanager
def reading(
    path: Path, footer: pq.FileMetaData | None = None, coded: Sequence[str] = ()
) -> Iterator[pq.ParquetFile]:
    """The columns `coded` are read as numbers, with a dictionary."""
    options = {"read_dictionary": coded, "page_checksum_verification": True, "pre_buffer": False}
    try:
        with pq.ParquetFile(path, metadata=footer, **options) as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} has not been made yet. Run `wearcast run`, or `dvc pull`.") from None
    except (pa.ArrowInvalid, OSError) as cause:
        if getattr(cause, "errno", None):  # the system's trouble, not the file's
            raise
        raise DamagedError(f"{path} is damaged ({cause}). Delete it and run `wearcast run`.") from None


@contextmanager
def naming_damage(paths: Iterable[Path]) -> Iterator[None]:
    """If a query on these files fails because one is missing or damaged, say which."""
    try:
        yield
    except (duckdb.Error, OSError):
        for path in paths:
            with reading(path) as file:
                file.scan_contents()
        raise


def cached_until_modified(read: Callable[[Path], Record]) -> Callable[[Path], Record]:
    """For what is slow to read from a file and is asked for often. Callers share the answer."""

    @lru_cache(FILES_KEPT)
    def at(path: Path, stamp: object) -> Record:
        return read(path)

    @wraps(read)
    def cached(path: Path) -> Record:
        if not path.exists():
            return read(path)
        status = path.stat()
        return at(path, (status.st_ino, status.st_size, status.st_mtime_ns))

    return cached


@cached_until_modified
def read_footer(path: Path) -> pq.FileMetaData:
    with reading(path) as file:
        return file.metadata


def read_header(path: Path) -> dict:
    return json.loads((read_footer(path).metadata or {}).get(HEADER_KEY, b"{}"))


def read_records(path: Path, kind: type[Record]) -> list[Record]:
    """Columns that a later release added are passed over."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    with reading(path) as file:
        table = file.read([name for name in names if name in file.schema_arrow.names])
    if table.column_names == names:  # by position is twice as quick
        return list(map(kind, *table.to_pydict().values()))
    return [kind(**row) for row in table.to_pylist()]


def remove_others(folder: Path, keep: Iterable[Path]) -> None:
    for path in set(folder.glob("*.parquet")) - set(keep):
        path.unlink()


def database(spill: Path | None = None) -> duckdb.DuckDBPyConnection:
    """In memory, so that no reader ever holds a lock that a run needs. A large sort uses `spill`."""
    bounded = {"memory_limit": SORT_MEMORY, "temp_directory": str(spill)} if spill else {}
    connection = duckdb.connect(config=NO_DOWNLOADS | bounded)
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def scan(paths: Path | Sequence[Path], options: str = "") -> str:
    """SQL that reads these files, or all those of a folder, whatever characters their paths hold."""
    listed = ", ".join(map(quoted_glob, [paths] if isinstance(paths, Path) else paths))
    return f"read_parquet([{listed}], union_by_name = true, hive_partitioning = false{options})"


def quoted_glob(path: Path) -> str:
    pattern = glob.escape(str(path)) + ("" if path.suffix == ".parquet" else "/*.parquet")
    return "'" + pattern.replace("'", "''") + "'"


def among(column: str, names: Iterable[str]) -> str:
    """SQL for a test that lets DuckDB pass over row groups, which a join would not."""
    listed = ", ".join(
        "'" + name.replace("'", "''").replace("\0", "' || chr(0) || '") + "'" for name in names
    )
    return f"{column} IN ({listed})" if listed else "false"


def digest(*parts: object) -> str:
    """Names a combination of values by their `repr`."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]
