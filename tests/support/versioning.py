"""git and DVC, called as a user calls them."""

import os
import re
import subprocess
import sys
from pathlib import Path

SCRIPTS = Path(sys.executable).parent


def call(root, *command):
    """With the environment not activated: wearcast is not on the PATH."""
    path = [
        entry for entry in os.environ["PATH"].split(os.pathsep) if not (Path(entry) / "wearcast").exists()
    ]
    author = {f"GIT_{who}_{what}": "test" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")}
    environment = (
        os.environ | author | {"PATH": os.pathsep.join(path), "DVC_SITE_CACHE_DIR": str(root.parent / "site")}
    )
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def dvc(root, *arguments):
    """The stages that it ran."""
    return re.findall(r"Running stage '(\w+)'", call(root, SCRIPTS / "dvc", *arguments))
