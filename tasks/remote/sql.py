"""The result of a SQL query, as a Parquet file for each slice of time.

The database sums a hash of the rows in each slice. Only slices whose sum changed are fetched, so a late,
corrected or deleted row is noticed however old it is.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from itertools import groupby, islice
from math import floor, log10
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.names import find_column
from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.readers.vocabulary import time_likeness
from wearcast.tasks.settings.sections import DataSettings

ROWS_PER_FETCH = 100_000
SECONDS_TO_CONNECT = 10
WHOLE = "all"


def mirror_query(file: Path, mirror: Path, data: DataSettings, whole: bool) -> Path:
    text = to_utf8(read_bytes(file, data.limits), str(file), None, lambda warning: None).decode()
    query = re.sub(r";\s*(--[^\n]*\s*)*$", "", text.strip())
    memory, known = mirror / ".sums.json", {}
    with suppress(OSError, ValueError):
        known = dict(json.loads(memory.read_bytes()))
    with _connected(file, data.database) as connection:
        source = _Query(connection, query, None if whole else data)
        sums = source.sums()
        # Partitions, so that the slices count as one table.
        folders = {key: mirror / f"part={re.sub(r'[^0-9A-Za-z.-]', '_', key)}" for key in sums}
        paths = {key: folder / f"{file.stem}.parquet" for key, folder in folders.items()}
        stale = [
            key
            for key in sums
            if sums[key] is None or known.get(key) != sums[key] or not paths[key].is_file()
        ]
        write_text(memory, json.dumps({key: sums[key] for key in sums.keys() - stale}))
        for key, rows in source.slices(stale):
            with replacing(paths[key]) as temporary:
                pq.write_table(
                    _table(source.names, rows, file.name, data.limits), temporary, compression="zstd"
                )
    for path in set(mirror.glob("*/*.parquet")) - set(paths.values()):
        path.unlink()
    write_text(memory, json.dumps(sums))
    if not paths and not whole:
        raise InputError(
            f"The query in {file} gives no rows. Check it, and the database in ${data.database}."
        )
    return paths[WHOLE] if whole else mirror


@contextmanager
def _connected(file: Path, variable: str) -> Iterator[Any]:
    """One read-only view of the database. No message holds the URL or its password."""
    import sqlalchemy
    from sqlalchemy.exc import SQLAlchemyError

    if not os.environ.get(variable):
        raise InputError(
            f"{file} needs a database. Put its SQLAlchemy URL in the environment variable {variable}."
        )
    try:
        url = sqlalchemy.make_url(os.environ[variable])
    except (SQLAlchemyError, ValueError):
        raise InputError(
            f"${variable} is no SQLAlchemy URL, such as postgresql://user:password@host/plant."
        ) from None
    backend = url.get_backend_name()
    if backend == "sqlite" and not url.query and not Path(url.database or "").is_file():
        raise InputError(f"The SQLite file in ${variable} does not exist: {url.database}.")
    if "@" in (url.host or ""):
        raise InputError(f"The password in ${variable} holds an @. Write it as %40.")
    patience = (
        {"connect_timeout": SECONDS_TO_CONNECT}
        if url.get_driver_name().startswith("psycopg") and "connect_timeout" not in url.query
        else {}
    )
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=patience)
        with engine.connect() as connection:
            connection.execution_options(no_parameters=True)
            if backend == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            elif backend == "sqlite":
                connection.connection.create_function("wearcast_hash", -1, _hash, deterministic=True)
                connection.exec_driver_sql("PRAGMA query_only = 1")
                connection.exec_driver_sql("BEGIN")
            yield connection
    except ImportError as cause:
        extra = " Install wearcast with its extra `postgresql`." if backend == "postgresql" else ""
        raise InputError(f"The database in ${variable} needs the driver {cause.name}.{extra}") from None
    except SQLAlchemyError as cause:
        said = " ".join(str(getattr(cause, "orig", None) or cause).split())
        for secret in filter(
            None, [url.password, *(v for values in url.normalized_query.values() for v in values)]
        ):
            said = said.replace(secret, "***")
        raise InputError(
            f"The query in {file} failed on the database in ${variable}: {said[:300].rstrip('.')}."
        ) from None


def _hash(*cells: object) -> int:
    """Small enough that SQLite's sum does not overflow."""
    return int.from_bytes(hashlib.blake2b(repr(cells).encode(), digest_size=4).digest(), signed=True)


class _Query:
    def __init__(self, connection: Any, query: str, data: DataSettings | None) -> None:
        self.connection, self.query, self.rows = connection, query, f"(\n{query}\n) q"
        self.names = list(self._run(f"SELECT * FROM {self.rows} WHERE 1 = 0").keys())
        quoted = [f"q.{connection.dialect.identifier_preparer.quote_identifier(name)}" for name in self.names]
        hashes = {
            "postgresql": "hashtextextended(CAST(q.* AS text), 0)",
            "sqlite": f"wearcast_hash({', '.join(quoted)})" if len(quoted) <= 100 else None,
        }
        self.hash = hashes.get(connection.dialect.name) if data else None
        time = data and (find_column(data.time or "", self.names) or max(self.names, key=time_likeness))
        is_sliced = self.hash and time and (time_likeness(time) or (data and data.time))
        self.slice = self._slicing(quoted[self.names.index(time)]) if is_sliced else f"'{WHOLE}'"

    def sums(self) -> dict[str, str | None]:
        """None where the database cannot tell whether a slice changed."""
        if self.hash is None:
            return {WHOLE: None}
        rows = self._run(f"SELECT {self.slice}, count(*), sum({self.hash}) FROM {self.rows} GROUP BY 1")
        how = hashlib.sha256(repr((self.slice, self.names)).encode()).hexdigest()[:8]
        return {key: f"{how} {count} {total}" for key, count, total in rows}

    def slices(self, keys: Sequence[str]) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
        if not keys:
            return
        if self.hash is None:
            yield WHOLE, iter(self._run(self.query, stream=True))
            return
        wanted = ", ".join("'" + key.replace("'", "''") + "'" for key in keys)
        rows = self._run(
            f"SELECT {self.slice}, q.* FROM {self.rows} WHERE {self.slice} IN ({wanted}) ORDER BY 1",
            stream=True,
        )
        for key, own in groupby(rows, key=lambda row: row[0]):
            yield key, (row[1:] for row in own)

    def _slicing(self, time: str) -> str:
        """SQL for a row's slice: ten days of dates, or a round span of numbers."""
        low, high = self._run(f"SELECT min({time}), max({time}) FROM {self.rows}").one()
        if all(isinstance(end, int | float | Decimal) for end in (low, high)) and 0 < high - low < 1e18:
            width = 10.0 ** floor(log10(float(high - low) / 10))
            return f"coalesce(CAST(CAST({time} / {width!r} AS bigint) AS text), '')"
        if isinstance(low, date) or all(re.match(r"\d{4}-\d\d-\d\d", str(end)) for end in (low, high)):
            return f"coalesce(substr(CAST({time} AS text), 1, 9), '')"
        return f"'{WHOLE}'"

    def _run(self, sql: str, stream: bool = False) -> Any:
        return self.connection.exec_driver_sql(
            sql, execution_options={"yield_per": ROWS_PER_FETCH} if stream else {}
        )


def _table(names: list[str], rows: Iterator[Sequence[Any]], what: str, limits: Limits) -> pa.Table:
    """In an order of its own, so that the same rows give the same file."""
    limits.check_columns(what, len(names))
    chunks: list[list[pa.Array]] = [[] for _ in names]
    while batch := list(islice(rows, ROWS_PER_FETCH)):
        for chunk, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            chunk.append(_array(cells))
        limits.check_size(what, sum(array.nbytes for chunk in chunks for array in chunk))
    table = pa.table(list(map(_joined, chunks)), names=[str(k) for k in range(len(names))])
    return table.sort_by([(name, "ascending") for name in table.column_names]).rename_columns(names)


def _array(cells: Sequence[Any]) -> pa.Array:
    with suppress(pa.ArrowException, OverflowError):
        array = pa.array(cells)
        if (
            pa.types.is_primitive(array.type)
            or pa.types.is_string(array.type)
            or pa.types.is_null(array.type)
        ):
            return array
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _joined(arrays: list[pa.Array]) -> pa.Array:
    """SQLite lets a column hold anything."""
    kinds = {array.type for array in arrays} - {pa.null()}
    kind = (
        kinds.pop()
        if len(kinds) == 1
        else pa.float64()
        if kinds == {pa.int64(), pa.float64()}
        else pa.string()
    )
    return pa.concat_arrays([pa.array([], kind), *(array.cast(kind, safe=False) for array in arrays)])
