"""A state comes back to the bit, and a coarse cloud takes little room."""

import numpy as np
import pyarrow.parquet as pq
import safetensors.numpy

from support.released import released_workspace
from wearcast.tasks.store.checkpoints import (
    Checkpoint,
    index_checkpoints,
    read_checkpoints,
    write_checkpoints,
)
from wearcast.tasks.store.states import packed, unpacked


def test_every_array_comes_back_exactly_and_those_on_a_grid_take_two_bytes(tmp_path):
    random = np.random.default_rng(0)
    on_grid = 3 + random.integers(0, 2**16, (6, 1000)) * 2.0 ** np.arange(-30, 30, 10)[:, None]
    others = {"fine": random.normal(size=100), "same": np.full(100, -6.9), "none": np.empty((0, 100))}
    others |= {"odd": np.r_[np.nan, np.inf, np.zeros(98)], "count": np.arange(100), "one": np.array(2.5)}
    states = {"a": {"cloud": on_grid, "turned": on_grid[:2, :3].T} | others}
    write_checkpoints(path := tmp_path / "x.parquet", {"a": Checkpoint("m", 1, "f", states["a"])})
    np.testing.assert_equal(read_checkpoints({"a": path})["a"].state, states["a"])
    assert path.stat().st_size < on_grid.nbytes / 3


def test_those_of_the_first_release_load(tmp_path):
    homes = index_checkpoints(released_workspace(tmp_path).state / "checkpoints")
    loaded = read_checkpoints({name: home.path for name, home in homes.items()})
    assert set(loaded) == set("ABC")
    for row in pq.read_table(homes["A"].path).to_pylist():
        np.testing.assert_equal(loaded[row["asset"]].state, safetensors.numpy.load(row["state"]))


def test_the_safetensors_library_reads_a_state():
    state = {"flag": np.array([True, False, True]), "small": np.arange(3, dtype=np.float32)}
    state |= {"a/b": np.arange(6.0).reshape(2, 3).T, "none": np.empty((4, 0)), "count": np.array(7)}
    for loaded in (safetensors.numpy.load(packed(state)), unpacked(packed(state))):
        assert loaded.keys() == state.keys()
        for name, values in state.items():
            np.testing.assert_array_equal(loaded[name], values, strict=True)
    assert all(values.flags.aligned and values.flags.writeable for values in loaded.values())
