"""Python's collector of cycles, set for a process that is wearcast's own."""

import atexit
import gc

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's 700 has it search the libraries again and again


def collect_seldom() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 25, 2)
    atexit.register(gc.freeze)  # spares it the last search, on the way out
