"""Which version of its source each file of a mirror holds."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from wearcast.tasks.core.files import write_text

VERSIONS = ".versions.json"


def read_versions(mirror: Path) -> dict[str, str]:
    """By the name in the mirror, for the files that are still there."""
    with suppress(OSError, ValueError, TypeError):
        versions = dict(json.loads((mirror / VERSIONS).read_bytes()))
        return {name: version for name, version in versions.items() if (mirror / name).is_file()}
    return {}


def write_versions(mirror: Path, versions: Mapping[str, str]) -> None:
    write_text(mirror / VERSIONS, json.dumps(versions))


def remove_all_but(mirror: Path, names: set[str]) -> None:
    """Empty folders go too, since a file may come to have such a name."""
    for path in sorted(mirror.rglob("*"), reverse=True):
        name = path.relative_to(mirror).as_posix()
        if path.is_dir():
            with suppress(OSError):
                path.rmdir()
        elif name not in names and name != VERSIONS:
            path.unlink()
