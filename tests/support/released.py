"""workspace-format-1.tar.xz: a workspace as version 0.1.0 left it, on a simulated fleet. Never regenerate it.

Version 1 (`auto`) is its champion, and version 2 (`mc-gru-pf`) its challenger and last trained model. It was
evaluated twice under `dvc repro`. Its pictures, git repository and DVC cache are left out.
"""

import tarfile
from pathlib import Path

from wearcast.tasks.store.workspace import Workspace

ARCHIVE = Path(__file__).parents[1] / "workspace-format-1.tar.xz"


def released_workspace(root):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(root, filter="data")
    return Workspace.open(root)
