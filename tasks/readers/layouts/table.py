"""One table, or a folder of them. Without an asset column, a file's name or its subfolder's is the asset."""

from pathlib import Path
from urllib.parse import unquote

from wearcast.tasks.core.opening import stem_of
from wearcast.tasks.readers.layouts.source import Layout, Source, files_under
from wearcast.tasks.readers.vocabulary import asset_likeness
from wearcast.tasks.settings.reading import ReadOptions

CALENDAR = ("year", "quarter", "month", "week", "day", "date", "dt", "hour", "part")  # they only cut up time
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    if not path.is_dir():
        return [Source(path)]
    return [_source(file, path) for file in files_under(path) if stem_of(file).lower() != "events"]


def _source(file: Path, root: Path) -> Source:
    folders = file.parent.relative_to(root).parts
    pairs = [
        (key, unquote(value)) for key, is_pair, value in (name.partition("=") for name in folders) if is_pair
    ]
    if not pairs:
        return Source(file, default_asset="/".join(folders) or stem_of(file))
    partition = tuple(
        (key, "" if value == HIVE_NULL else value) for key, value in pairs if key.lower() not in CALENDAR
    )
    names = [value for key, value in partition if asset_likeness(key)] or [f for f in folders if "=" not in f]
    return Source(file, default_asset="/".join(names) or None, partition=partition)


LAYOUT = Layout("CSV, TSV, xlsx, Parquet or JSON Lines tables", _sources)
