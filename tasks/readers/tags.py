"""From a historian's tag to its asset and sensor: by a map, by a pattern, or as the work orders suggest."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping

Tags = Mapping[str, tuple[str, str]]  # each tag's asset and sensor
Split = Callable[[str], tuple[str, str] | None]

LONGEST_TAG = 200
USUAL_PATTERNS = (
    "{asset}",
    *(f"{{asset}}{mark}{{sensor}}" for mark in ".:/_ "),
    *(f"{{sensor}}{mark}{{asset}}" for mark in ".:/_ "),
    *(f"*{mark}{{asset}}{mark}{{sensor}}" for mark in "./"),
)


def splitter(tags: Tags | None, pattern: str | None, sensor: str = "value") -> Split:
    """The map comes first. `sensor` is what is measured where the pattern does not say."""
    parts = {"{asset}": "(?P<asset>.+?)", "{sensor}": "(?P<sensor>.+)", "*": ".*?"}
    pieces = re.split(r"(\{asset\}|\{sensor\}|\*)", pattern or "")
    compiled = re.compile("".join(parts.get(piece) or re.escape(piece) for piece in pieces))

    def split(tag: str) -> tuple[str, str] | None:
        if tags and tag in tags:
            return tags[tag]
        found = compiled.fullmatch(tag) if tag and len(tag) <= LONGEST_TAG else None
        return (found["asset"], found.groupdict().get("sensor") or sensor) if found else None

    return split


def pattern_that_finds(assets: Collection[str], tags: Iterable[str]) -> str | None:
    """The usual pattern that finds most of `assets` in the tags, if it finds two or the only one."""
    # Under assets 1 and 2, `sensor_1` and `sensor_2` are still sensors.
    tags = list(tags)
    assets = {name for name in assets if not name.isdigit()}
    found = {
        pattern: len({meant[0] for meant in map(splitter(None, pattern), tags) if meant} & assets)
        for pattern in USUAL_PATTERNS
    }
    best = max(found, key=found.__getitem__)
    return best if assets and found[best] >= min(2, len(assets)) else None
