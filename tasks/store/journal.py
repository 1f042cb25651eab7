"""A folder of Parquet files that only gains rows: a file for each run, later merged into longer spans.

A merged file is in place before its parts are removed, and a file whose span lies within another's does not
count. So a kill at any moment neither loses a row nor shows one twice.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from wearcast.tasks.core.batches import batched
from wearcast.tasks.store.parquet import quoted_glob, reading, scan, writing

# Runs are merged in aligned blocks of these lengths, which leaves a few dozen files after many years.
BLOCKS = (4096, 256, 16)
MOST_MERGED_BYTES = 256 * 2**20  # keeps the run that merges them short
ROWS_PER_GROUP = 100_000
_NAME = re.compile(r"(\d{8})(?:-(\d{8}))?\.parquet")


@dataclass(frozen=True)
class Span:
    first: int
    last: int
    path: Path


@dataclass(frozen=True)
class Journal:
    folder: Path

    def path_for(self, run: int) -> Path:
        return self.folder / f"{run:08d}.parquet"

    def spans(self) -> list[Span]:
        """The files that count, oldest first."""
        spans: list[Span] = []
        for span in self._listed():
            if not spans or span.last > spans[-1].last:
                spans.append(span)
        return spans

    def newest(self) -> int:
        """0 while it is empty."""
        return max((span.last for span in self._listed()), default=0)

    def files(self, first: int = 0, last: float = float("inf")) -> list[Path]:
        """Those that may hold rows of these runs."""
        return [span.path for span in self.spans() if span.last >= first and span.first <= last]

    def view(self) -> str:
        """SQL for all of its rows, which stays true as files come and go."""
        spans = f"""(
            SELECT file, regexp_extract(file, '(\\d{{8}})(-\\d{{8}})?\\.parquet$', 1) AS first_run,
                regexp_extract(file, '(\\d{{8}})\\.parquet$', 1) AS last_run
            FROM glob({quoted_glob(self.folder)}))"""
        return f"""(
            SELECT * EXCLUDE (filename) FROM {scan(self.folder, ", filename = true")} WHERE filename NOT IN (
                SELECT part.file FROM {spans} AS part, {spans} AS whole
                WHERE whole.first_run < whole.last_run AND part.file <> whole.file
                    AND whole.first_run <= part.first_run AND part.last_run <= whole.last_run))"""

    def compact(self, newest: int) -> None:
        """Merge the blocks that ended before run `newest`."""
        for length in BLOCKS:
            past = [span for span in self.spans() if span.last // length < newest // length]
            for _, block in groupby(past, key=lambda span: span.first // length):
                spans = list(block)
                if len(spans) > 1 and sum(span.path.stat().st_size for span in spans) <= MOST_MERGED_BYTES:
                    self._merge_alike(spans)
        for span in set(self._listed()) - set(self.spans()):
            span.path.unlink()

    def _listed(self) -> list[Span]:
        matches = ((_NAME.fullmatch(path.name), path) for path in self.folder.glob("*.parquet"))
        spans = [Span(int(match[1]), int(match[2] or match[1]), path) for match, path in matches if match]
        return sorted(spans, key=lambda span: (span.first, -span.last))

    def _merge_alike(self, spans: Sequence[Span]) -> None:
        """Files with other columns stay apart, so that every row keeps its own."""
        for schema, alike in groupby(spans, key=_schema):
            parts = list(alike)
            if len(parts) > 1:
                with writing(
                    self.folder / f"{parts[0].first:08d}-{parts[-1].last:08d}.parquet", schema
                ) as writer:
                    for group in batched(_batches(parts), 1024, len, ROWS_PER_GROUP):
                        writer.write_table(pa.Table.from_batches(group).combine_chunks())


def _schema(span: Span) -> pa.Schema:
    with reading(span.path) as file:
        return file.schema_arrow.remove_metadata()


def _batches(spans: Sequence[Span]) -> Iterator[pa.RecordBatch]:
    for span in spans:
        with reading(span.path) as file:
            yield from file.iter_batches(ROWS_PER_GROUP, use_threads=False)
