"""Which code makes the numbers."""

import hashlib
from functools import cache
from pathlib import Path

from wearcast import __version__, models, tasks


@cache
def release() -> str:
    """The version, and a digest of the code: an install from git changes that under one version."""
    sources = [path for layer in (models, tasks) for path in sorted(Path(layer.__path__[0]).rglob("*.py"))]
    return f"{__version__}+{hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:8]}"
