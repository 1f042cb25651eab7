"""What the published data sets share: a known rate and channels, and sometimes a table of features."""

import re
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting
from wearcast.tasks.readers.layouts.source import Source, folder_name
from wearcast.tasks.readers.recordings import Recording, finish
from wearcast.tasks.readers.recordings.content import Content
from wearcast.tasks.readers.recordings.text import read_plain, read_table
from wearcast.tasks.settings.reading import ReadOptions

FEATURE_TABLE = "features.csv"


def numbered_sources(files: list[Path], pattern: re.Pattern[str], step: float) -> list[Source]:
    """Files whose name holds a number, each of the asset that its folder names."""
    numbered = ((file, pattern.fullmatch(file.name)) for file in files)
    return [
        Source(file, "snapshots", folder_name(file), int(found[1]) * step)
        for file, found in numbered
        if found
    ]


def check_distinct_folders(sources: list[Source], options: ReadOptions) -> list[Source]:
    """Published archives repeat a bearing under `Test_set` and `Full_Test_Set`."""
    places: dict[str | None, Path] = {}
    for source in (source for source in sources if not options.assets or source.asset in options.assets):
        place = source.path if source.time is None else source.path.parent
        if source.kind == "snapshots" and places.setdefault(source.asset, place) != place:
            raise InputError(
                f"{places[source.asset]} and {place} hold the same asset. Give a folder with only one."
            )
    return sources


def feature_tables(files: list[Path]) -> list[Source]:
    return [Source(file) for file in files if file.name == FEATURE_TABLE]


def rig_recording(
    data: bytes, name: str, options: ReadOptions, channels: tuple[str, ...], rate: float, skip: int = 0
) -> Recording:
    """A text file of `skip` columns that do not matter, then `channels`."""
    width = skip + len(channels)
    content = read_plain(data, options, width, skip)
    if content is None:
        content = read_table(data, Path(name), options)
        if len(content.channels) != width:
            raise InputError(
                f"{name} has {len(content.channels)} columns of numbers, where this layout has {width}. "
                f"Check {setting('format')}."
            )
    signals = list(content.channels.values())[-len(channels) :]
    known = Content(dict(zip(channels, signals, strict=True)), notes=content.notes)
    return finish(known.at_rate(options.rate or rate), name, options)
