"""One table, or a folder of them. Without an asset column, a file's name or its subfolder's is the asset."""

from pathlib import Path

from wearcast.tasks.core.opening import stem_of, suffix_of
from wearcast.tasks.readers.layouts.source import Layout, Source, files_under
from wearcast.tasks.readers.tables import TABLE_SUFFIXES
from wearcast.tasks.settings.reading import ReadOptions


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    if not path.is_dir():
        return [Source(path)]
    files = [file for file in files_under(path) if suffix_of(file) in TABLE_SUFFIXES]
    return [
        Source(
            file,
            default_asset=file.parent.relative_to(path).as_posix() if file.parent != path else stem_of(file),
        )
        for file in files
        if stem_of(file).lower() != "events"
    ]


LAYOUT = Layout("CSV, TSV, xlsx, Parquet or JSON Lines tables", _sources)
