import os
from pathlib import Path

import pytest

import wearcast  # noqa: F401  (switches telemetry off before any library is imported)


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
