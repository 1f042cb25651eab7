"""The result of a SQL query, as Parquet: one file, or one for each slice of time."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import Connection

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.core.names import quoted
from wearcast.tasks.remote.database import connect
from wearcast.tasks.remote.result_table import result_table
from wearcast.tasks.remote.slices import DIALECTS, WHOLE, SlicedQuery, column_names, stream
from wearcast.tasks.remote.statement import Statement, read_statement
from wearcast.tasks.remote.versions import read_versions, remove_all_but, write_versions
from wearcast.tasks.settings.sections import DataSettings


def mirror_query(
    file: Path, mirror: Path, data: DataSettings, whole: bool, warn: Callable[[str], None]
) -> Path:
    statement = read_statement(file, data.limits)
    with connect(file, data.database) as connection:
        if connection.dialect.name in DIALECTS and not whole:
            _mirror_slices(connection, statement, file, mirror, data, warn)
            return mirror
        # As it was written, since SQL Server refuses WITH and ORDER BY inside another query.
        rows = stream(connection, statement.text)
        table = result_table(_distinct(list(rows.keys()), file), rows, file.name, data.limits)
    if not table.num_rows and not whole:
        raise _no_rows(file, data)
    name = _name_in_mirror(WHOLE, file)
    write_versions(mirror, {})
    _write(table, mirror / name)
    remove_all_but(mirror, {name})
    return mirror / name if whole else mirror


def _mirror_slices(
    connection: Connection,
    statement: Statement,
    file: Path,
    mirror: Path,
    data: DataSettings,
    warn: Callable[[str], None],
) -> None:
    columns = _distinct(column_names(connection, statement.text), file)
    query = SlicedQuery(connection, statement.text, columns, data)
    if query.time_goes_back and not statement.is_ordered:
        warn(
            f"Time goes back among the rows of {file}, which has no ORDER BY, so the database may give them "
            "in any order. Order them as they happened."
        )
    checksums = query.checksums()
    if not checksums:
        raise _no_rows(file, data)
    names = {key: _name_in_mirror(key, file) for key in checksums}
    versions = {names[key]: checksum for key, checksum in checksums.items()}
    current = dict(versions.items() & read_versions(mirror).items())
    write_versions(mirror, current)
    for key, rows in query.fetch([key for key in checksums if names[key] not in current]):
        _write(result_table(columns, rows, file.name, data.limits), mirror / names[key])
    remove_all_but(mirror, set(versions))
    write_versions(mirror, versions)


def _name_in_mirror(key: str, file: Path) -> str:
    """A partition, so that the slices count as one table."""
    return f"part={re.sub(r'[^0-9A-Za-z.-]', '_', key)}/{file.stem}.parquet"


def _write(table: pa.Table, path: Path) -> None:
    with replacing(path) as temporary:
        pq.write_table(table, temporary, compression="zstd")


def _distinct(columns: list[str], file: Path) -> list[str]:
    for name, count in Counter(columns).items():
        if count > 1:
            raise InputError(
                f"The query in {file} gives {count} columns named {quoted(name)}. Name each with AS."
            )
    return columns


def _no_rows(file: Path, data: DataSettings) -> InputError:
    return InputError(f"The query in {file} gives no rows. Check it, and the database in ${data.database}.")
