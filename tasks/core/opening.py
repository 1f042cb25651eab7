"""Getting at a file's bytes, within the limits and without ever writing to the user's folder."""

import bz2
import gzip
import lzma
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.limits import MB, Limits

UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


@contextmanager
def reading(path: object, form: str) -> Iterator[None]:
    """Parsers fail on damaged files with every kind of exception. Turn each into a message."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Split it into several files.") from None
    except BaseException as error:  # a panic in a Rust parser is no Exception
        cause = " ".join(str(error).split())[:400] or type(error).__name__
        raise InputError(f"{path} cannot be read as {form}: {cause}. Mend it or export it again.") from error


def suffix_of(path: Path) -> str:
    """The suffix that tells the content: `.csv` for `a.CSV.gz`."""
    return _unpacked_name(path).suffix.lower()


def stem_of(path: Path) -> str:
    return _unpacked_name(path).stem


def _unpacked_name(path: Path) -> Path:
    return Path(path.stem) if path.suffix.lower() in UNPACKERS else path


def read_bytes(path: Path, limits: Limits) -> bytes:
    """A file's content, unpacked if it is .gz, .bz2 or .xz."""
    unpack = UNPACKERS.get(path.suffix.lower())
    with reading(path, f"{path.suffix} data"):
        size = path.stat().st_size
        limits.check_size(path, size)
        if unpack is None and (size or path.is_file()):
            return path.read_bytes()
        if unpack is None:  # a pipe, whose size shows only as it is read
            with path.open("rb") as stream:
                return b"".join(_blocks(stream, path, limits.file_mb * MB, limits))
        # Measure first, so that a refusal costs no memory.
        with unpack(path) as stream:
            for _ in _blocks(stream, path, size, limits):
                pass
        with unpack(path) as stream:
            return stream.read()


def _blocks(stream: Any, what: object, packed: int, limits: Limits) -> Iterator[bytes]:
    total = 0
    while block := stream.read(MB):
        total += len(block)
        limits.check_unpacked(what, packed, total)
        yield block


def check_zip(archive: zipfile.ZipFile, what: object, packed: int, limits: Limits) -> None:
    """Refuse an archive that says it is too large, then make sure that it holds only what it says."""
    limits.check_unpacked(what, packed, sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings(action="ignore"):
        damaged = archive.testzip()
    if damaged:
        raise zipfile.BadZipFile(f"{damaged} is damaged")
