"""A large table a piece at a time, so that memory does not grow with its length."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from wearcast.tasks.core.limits import MB
from wearcast.tasks.core.opening import UNPACKERS, reading, suffix_of
from wearcast.tasks.readers.tables import parse_cells
from wearcast.tasks.readers.tables.account import HEADER
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.typed import parquet_pieces
from wearcast.tasks.settings.reading import ReadOptions

PIECE_BYTES = 16 * MB
PIECE_ROWS = 500_000
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")


def large_pieces(path: Path, options: ReadOptions) -> Iterator[Cells]:
    """Nothing, for a file that is small or of a form that must be read whole."""
    if not path.is_file():
        return
    with reading(path, "a table"):
        size = path.stat().st_size
        unpack = UNPACKERS.get(path.suffix.lower())
        options.limits.check_size(path, size)
        if suffix_of(path) in (".parquet", ".pq") and not unpack:
            with path.open("rb") as file:
                if file.read(4) == b"PAR1":
                    yield from parquet_pieces(file, str(path), options, PIECE_ROWS)
        elif suffix_of(path) in TEXT_SUFFIXES and size > PIECE_BYTES / (10 if unpack else 1):
            with (unpack or open)(path, "rb") as stream:
                yield from _text_pieces(stream, path, size, options)


def _text_pieces(stream: IO[bytes], path: Path, packed: int, options: ReadOptions) -> Iterator[Cells]:
    head = b""
    lines_before = 0
    total = 0
    head_rows: Counter[str] = Counter()
    while piece := _whole_rows(stream):
        total += len(piece)
        options.limits.check_unpacked(path, packed, total)
        if not lines_before and (b"\0" in piece[:1000] or not piece.endswith(b"\n")):
            return  # UTF-16, or no line ends to cut at
        cells = parse_cells(head + piece, path, options)
        shift = lines_before - head.count(b"\n")
        if lines_before:  # its header is a copy of the first piece's
            cells.account.rows -= head_rows
        else:
            head_rows = Counter({HEADER: cells.account.rows[HEADER]})
            head_rows["empty"] = int(cells.lines[0]) - 1 - head_rows[HEADER] if len(cells.lines) else 0
        if not lines_before and len(cells.lines):
            head = b"".join(line + b"\n" for line in piece.split(b"\n", cells.lines[0] - 1)[:-1])
        cells.lines = cells.lines + shift
        cells.broken = {line + shift: cause for line, cause in cells.broken.items()}
        lines_before += piece.count(b"\n")
        yield cells


def _whole_rows(stream: IO[bytes]) -> bytes:
    """A line break inside quotes ends no row."""
    piece = stream.read(PIECE_BYTES) + stream.readline(MB)
    rest = b""
    quotes = piece.count(b'"')
    while quotes % 2 and len(rest) < MB and (line := stream.readline(MB)):
        rest = rest + line
        quotes = quotes + line.count(b'"')
    return piece + rest
