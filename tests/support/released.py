"""Workspaces as the releases left them, on simulated fleets. Never regenerate them.

workspace-format-1.tar.xz is of the first release. Version 1 (`auto`) is its champion, and version 2
(`mc-gru-pf`) its challenger and last trained model. It was evaluated twice under `dvc repro`. Its pictures,
git repository and DVC cache are left out.

workspaces-second-release.tar.xz has a folder for each of these, without pictures:

    auto        A historian's export, work orders and a register. It was evaluated after each of 21 small
                files, one of which was later corrected, so its journal is merged and its files are joined.
    kinds       Two kinds, with git and DVC's cache. The older of its two commits has the tag `first`.
    watch       No failure and no model. One asset's new level was accepted.
    recordings  Raw vibration, with wear measured in history only.

The backtests of `auto` and `recordings` are cut down to two lives. Under expected/NAME/ lie the rows of the
warehouse's views, the files that arrive next, and the fleet.csv that the release wrote after those.
"""

import tarfile
from pathlib import Path

from wearcast.tasks.store.workspace import Workspace

TESTS = Path(__file__).parents[1]


def released_workspace(root):
    _extract("workspace-format-1.tar.xz", root)
    return Workspace.open(root)


def extract_second_release(folder):
    _extract("workspaces-second-release.tar.xz", folder)


def _extract(name, folder):
    with tarfile.open(TESTS / name) as archive:
        archive.extractall(folder, filter="data")
