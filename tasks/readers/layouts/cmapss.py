"""C-MAPSS (NASA's simulated turbofans): engine, cycle, three settings and 21 sensors, with no header.

Engines are numbered from 1 in every file, so a path stands for one file. A folder means its `train_*.txt`.
"""

from dataclasses import replace
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, setting
from wearcast.tasks.readers.layouts.source import Layout, Source, files_under
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import read_cells
from wearcast.tasks.settings.reading import ReadOptions

COLUMNS = ("engine", "cycle", *(f"setting_{k}" for k in (1, 2, 3)), *(f"sensor_{k}" for k in range(1, 22)))


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    files = files_under(path)
    if path.is_dir():
        runs = [file for file in files if file.name.startswith(("train_", "test_"))]
        files = [file for file in runs if file.name.startswith("train_")] or runs
    if len(files) > 1:
        raise InputError(f"{path} has {listed(file.name for file in files)}. Give the path of one of them.")
    return [Source(file) for file in files]


def _rows(source: Source, options: ReadOptions, hint: Roles | None) -> Rows:
    cells = read_cells(source.path, options)
    if len(cells.columns) != len(COLUMNS):
        raise InputError(
            f"{source.path} has {len(cells.columns)} columns, where C-MAPSS has {len(COLUMNS)}. "
            f"Check {setting('format')}."
        )
    cells.columns = [replace(column, name=name) for column, name in zip(cells.columns, COLUMNS, strict=True)]
    cells.named = True
    return rows_of(cells, replace(options, asset="engine", time="cycle"), source.path.stem)


LAYOUT = Layout("a file such as train_FD001.txt", _sources, _rows, time_unit="cycles")
