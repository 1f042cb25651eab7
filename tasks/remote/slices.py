"""A query cut into slices of time, on the databases that can sum a hash of each slice's rows.

Only slices whose sum changed need be fetched, so a late, corrected or deleted row is noticed however old it
is. Each slice keeps the query's order. A counter that restarts shows its lives only by the order of all the
rows, so such a query is one slice.
"""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from math import floor, log10
from typing import Any

from sqlalchemy import Connection, CursorResult

from wearcast.tasks.core.names import find_column
from wearcast.tasks.readers.vocabulary import asset_likeness, time_likeness
from wearcast.tasks.remote.result_table import ROWS_PER_FETCH
from wearcast.tasks.settings.sections import DataSettings

Row = Sequence[Any]

DIALECTS = ("postgresql", "sqlite")
WHOLE = "all"  # the key of a query's only slice
POSITION = "wearcast_position"
MOST_SQLITE_ARGUMENTS = 100
EPOCH_FROM = 1e9  # such numbers are seconds since 1970, or finer, which never restart


class SlicedQuery:
    def __init__(self, connection: Connection, query: str, names: list[str], data: DataSettings) -> None:
        self._connection = connection
        self._query = query
        self._names = names
        self._rows = f"(\n{query}\n) q"
        self._numbered_rows = f"(SELECT q.*, row_number() OVER () AS {POSITION} FROM {self._rows}) q"
        self.time_goes_back = False
        self._slice = self._slice_expression(data)  # None: it is one slice

    def checksums(self) -> dict[str, str]:
        """By the slice's key. That of a whole query depends on the order of its rows."""
        rows = self._rows if self._slice else self._numbered_rows
        key = self._slice or f"'{WHOLE}'"
        sums = self._run(f"SELECT {key}, count(*), sum({self._row_hash()}) FROM {rows} GROUP BY 1")
        recipe = hashlib.sha256(repr((self._query, self._slice, self._names)).encode()).hexdigest()[:8]
        return {key: f"{recipe} {count} {total}" for key, count, total in sums}

    def fetch(self, keys: Sequence[str]) -> Iterator[tuple[str, Iterable[Row]]]:
        if not keys:
            return
        if not self._slice:
            yield WHOLE, stream(self._connection, self._query)
            return
        wanted = ", ".join("'" + key.replace("'", "''") + "'" for key in keys)
        rows = stream(
            self._connection,
            f"SELECT {self._slice}, q.* FROM {self._numbered_rows} WHERE {self._slice} IN ({wanted}) "
            f"ORDER BY 1, {POSITION}",
        )
        for key, own in groupby(rows, key=lambda row: row[0]):
            yield key, (row[1:-1] for row in own)

    def _row_hash(self) -> str:
        if self._connection.dialect.name == "postgresql":
            return "hashtextextended(CAST(q.* AS text), 0)"
        self._connection.connection.create_function("wearcast_hash", -1, _hash, deterministic=True)
        cells = [self._column(name) for name in self._names] + ([] if self._slice else [POSITION])
        expression = "0"
        for start in range(0, len(cells), MOST_SQLITE_ARGUMENTS):
            arguments = ", ".join(cells[start : start + MOST_SQLITE_ARGUMENTS])
            expression = f"wearcast_hash({expression}, {arguments})"
        return expression

    def _slice_expression(self, data: DataSettings) -> str | None:
        """Ten days of dates, or a round span of numbers."""
        time = self._find(data.time, time_likeness)
        if time is None:
            return None
        low, high = self._run(f"SELECT min({time}), max({time}) FROM {self._rows}").one()
        if isinstance(low, date) or all(re.match(r"\d{4}-\d\d-\d\d", str(end)) for end in (low, high)):
            return f"coalesce(substr(CAST({time} AS text), 1, 9), '')"
        if not all(isinstance(end, int | float | Decimal) for end in (low, high)):
            return None
        span = float(high) - float(low)
        if not 0 < span < 1e18:
            return None
        self.time_goes_back = low < EPOCH_FROM and self._goes_back(time, data)
        if self.time_goes_back:
            return None
        width = 10.0 ** floor(log10(span / 10))
        return f"coalesce(CAST(CAST({time} / {width!r} AS bigint) AS text), '')"

    def _goes_back(self, time: str, data: DataSettings) -> bool:
        asset = self._find(data.asset, asset_likeness)
        window = f"PARTITION BY {asset} ORDER BY {POSITION}" if asset else f"ORDER BY {POSITION}"
        steps = f"SELECT {time} < lag({time}) OVER ({window}) AS is_back FROM {self._numbered_rows}"
        return self._run(f"SELECT 1 FROM ({steps}) steps WHERE is_back LIMIT 1").first() is not None

    def _find(self, given: str | None, likeness: Callable[[str], int]) -> str | None:
        """The column that the user named, or else the likeliest."""
        if given:
            name = find_column(given, self._names)
        else:
            name = max(filter(likeness, self._names), key=likeness, default=None)
        return name and self._column(name)

    def _column(self, name: str) -> str:
        return 'q."' + name.replace('"', '""') + '"'

    def _run(self, sql: str) -> CursorResult:
        return self._connection.exec_driver_sql(sql)


def column_names(connection: Connection, query: str) -> list[str]:
    return list(connection.exec_driver_sql(f"SELECT * FROM (\n{query}\n) q WHERE 1 = 0").keys())


def stream(connection: Connection, sql: str) -> CursorResult:
    return connection.exec_driver_sql(sql, execution_options={"yield_per": ROWS_PER_FETCH})


def _hash(*cells: object) -> int:
    """Small enough that SQLite's sum does not overflow."""
    return int.from_bytes(hashlib.blake2b(repr(cells).encode(), digest_size=4).digest(), signed=True)
