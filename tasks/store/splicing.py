"""A Parquet file written from new rows and from stretches of its last version.

Its row groups have a fixed size, so the bytes are the same however many of the rows were new.
"""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from wearcast.tasks.store.parquet import QUICK, add_header, reading, writing

GROUPS_AT_A_TIME = 2  # are written on another thread, while the next are read or made


class Splice:
    def __init__(
        self, writer: pq.ParquetWriter, old: Path, rows_per_group: int, aside: ThreadPoolExecutor
    ) -> None:
        self.header: dict = {}
        self._writer = writer
        self._rows_per_group = rows_per_group
        self._waiting: list[pa.Table] = []
        self._rows_waiting = 0
        self._aside = aside
        self._written = Future[None]()
        self._written.set_result(None)
        self._kept = range(0)  # not yet copied, so that neighbours are copied as one
        self._old = _groups(old)
        self._group = writer.schema.empty_table()
        self._start = 0

    def keep(self, rows: range) -> None:
        """Rows of the last version, which lie after any that were kept before."""
        if rows.start != self._kept.stop:
            self._copy()
            self._kept = range(rows.start, rows.start)
        self._kept = range(self._kept.start, rows.stop)

    def add(self, table: pa.Table) -> None:
        self._copy()
        self._write(table)

    def fill(self, places: Iterable[int | None], new: Iterable[pa.Table]) -> None:
        """A row for each of `places`: that row of the last version, or for None the next of the `new`."""
        tables = iter(new)
        table = self._writer.schema.empty_table()
        for is_new, alike in groupby(places, key=lambda place: place is None):
            wanted = 0
            for place in alike:
                if place is not None:
                    self.keep(range(place, place + 1))
                wanted += is_new
            while wanted:
                table = table if len(table) else next(tables)
                self.add(taken := table.slice(0, wanted))
                table = table.slice(len(taken))
                wanted = wanted - len(taken)
        assert next(tables, None) is None

    def finish(self) -> None:
        self._copy()
        self._old.close()
        self._flush(self._rows_waiting)
        self._written.result()
        add_header(self._writer, self.header)

    def _copy(self) -> None:
        while self._kept:
            while self._kept.start >= self._start + len(self._group):
                self._start, self._group = self._start + len(self._group), next(self._old)
            stretch = self._group.slice(self._kept.start - self._start, len(self._kept))
            self._write(stretch)
            self._kept = self._kept[len(stretch) :]

    def _write(self, table: pa.Table) -> None:
        self._waiting.append(table)
        self._rows_waiting += len(table)
        if self._rows_waiting >= GROUPS_AT_A_TIME * self._rows_per_group:
            self._flush(self._rows_waiting - self._rows_waiting % self._rows_per_group)

    def _flush(self, rows: int) -> None:
        if rows:
            whole = pa.concat_tables(self._waiting)
            self._waiting, self._rows_waiting = [whole.slice(rows)], self._rows_waiting - rows
            ready = whole.slice(0, rows).combine_chunks()
            self._written.result()
            self._written = self._aside.submit(self._writer.write_table, ready, self._rows_per_group)


@contextmanager
def splicing(path: Path, schema: pa.Schema, rows_per_group: int) -> Iterator[Splice]:
    with writing(path, schema, QUICK) as writer, ThreadPoolExecutor(1) as aside:
        yield (splice := Splice(writer, path, rows_per_group, aside))
        splice.finish()


def _groups(path: Path) -> Generator[pa.Table, None, None]:
    with reading(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, use_threads=False)
