"""Which code makes the numbers."""

import hashlib
from functools import cache
from pathlib import Path

from wearcast import __version__
from wearcast.models import core


@cache
def release() -> str:
    """The version, and a digest of the mathematics: an install from git changes that under one version."""
    sources = sorted(Path(core.__file__).parents[1].rglob("*.py"))
    return f"{__version__}+{hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:8]}"
