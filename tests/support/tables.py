"""Small tables for the tests of reading."""

import pandas as pd

from wearcast.tasks.dataset.load import load
from wearcast.tasks.settings.reading import ReadOptions


def read(folder, content, name="table.csv", **options):
    """Write `content` to a file, and load it."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load(path, ReadOptions(**options))


def rows(readings):
    """The canonical table as tuples, with None for a missing reading."""
    table = readings.table.itertuples(index=False, name=None)
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in table]
