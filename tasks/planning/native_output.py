"""Keeps what compiled libraries print off standard output, where a plan's CSV may be going."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock

STDOUT = 1
STDERR = 2

_lock = Lock()


@contextmanager
def native_output_to_stderr() -> Iterator[None]:
    """HiGHS, the solver in SciPy, prints a line of its own now and then, whatever its options say."""
    with _lock:
        if sys.stdout:
            sys.stdout.flush()
        saved = os.dup(STDOUT)
        try:
            os.dup2(STDERR, STDOUT)
            yield
        finally:
            with suppress(OSError, TypeError):  # Windows has no C library by this name
                ctypes.CDLL(None).fflush(None)
            os.dup2(saved, STDOUT)
            os.close(saved)
