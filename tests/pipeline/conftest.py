import pytest

from support.workspaces import copy_of, run, table_workspace


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    workspace = table_workspace(tmp_path_factory.mktemp("original"))
    run(workspace)
    return workspace


@pytest.fixture
def plant(original, tmp_path):
    """A workspace that has been through every step once, free to be changed."""
    return copy_of(original, tmp_path / "plant")
