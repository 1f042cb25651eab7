import os
import shutil
from pathlib import Path

import pytest

# As in the command line, and before numpy loads: idle BLAS threads spin, which slows the other process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import wearcast  # noqa: F401  (switches telemetry off before any library is imported)
from support.workspaces import copy_of, run, table_workspace
from wearcast.tasks.core.garbage import collect_seldom

collect_seldom()


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets."""
    folder = Path(os.environ.get("WEARCAST_DATA", "")).resolve()
    if (folder / "phm2010").is_dir():
        return folder
    reason = "WEARCAST_DATA does not point to the public data sets"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    workspace = table_workspace(tmp_path_factory.mktemp("original"))
    run(workspace)
    return workspace


@pytest.fixture
def plant(original, tmp_path):
    """A workspace that has been through every step once, free to be changed."""
    return copy_of(original, tmp_path / "plant")
