import pickle
import tarfile
from functools import partial

import numpy as np
import pandas as pd
import pytest

from wearcast.models.core.errors import InputError
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.dataset.assemble import assemble
from wearcast.tasks.dataset.load import load
from wearcast.tasks.dataset.snapshot_features import batch_features, snapshot_features
from wearcast.tasks.readers.layouts import list_sources
from wearcast.tasks.settings.reading import ReadOptions

SNAPSHOTS = ReadOptions(format="snapshots")


@pytest.fixture
def recordings(tmp_path):
    rng = np.random.default_rng(0)
    for asset in ("a", "b", "c"):
        (tmp_path / asset).mkdir()
        for time in range(1, 8):
            x, z = rng.normal(size=(2, 300 + time))
            np.savez(tmp_path / asset / f"{time}.npz", x=x, z=z, rate=1000)
    return tmp_path


def test_batching_threads_and_pickling_change_no_bit(recordings):
    sources = list_sources(recordings, SNAPSHOTS)
    work = pickle.loads(pickle.dumps(partial(batch_features, reading=SNAPSHOTS, options=FeatureOptions())))
    singly = [pickle.loads(pickle.dumps(work([source]))) for source in sources]
    expected = assemble(singly, SNAPSHOTS).table
    assert len(expected) == 21 and expected.notna().all(axis=None)
    for parts in ([work(sources)], snapshot_features(sources, SNAPSHOTS)):
        pd.testing.assert_frame_equal(assemble(parts, SNAPSHOTS).table, expected, check_exact=True)


def test_channels_may_come_in_any_order_and_a_dead_one_is_explained(recordings):
    np.savez(recordings / "b" / "3.npz", z=np.full(64, 2.0), x=np.tile([5.0, -5.0], 32), rate=1000)
    readings = load(recordings, SNAPSHOTS)
    row = readings.table.set_index(["asset", "time"]).loc["b", 3]
    assert (row["x_rms"], row["z_rms"]) == (5, 2)
    assert row.index[row.isna()].tolist() == ["x_energy_ratio"]
    assert any("No energy ratio of 'x' to 'z'" in warning for warning in readings.warnings)


def test_a_mistake_names_its_file(recordings):
    with pytest.raises(InputError, match=r"1\.npz: Channel 'x': features.window is 302"):
        snapshot_features(list_sources(recordings, SNAPSHOTS), SNAPSHOTS, FeatureOptions(window=302))


def test_a_real_bearing_matches_numpy_and_grows_loud(real_data):
    archive = real_data / "femto" / "Bearing3_1.tar.xz"
    table = load(archive, ReadOptions(format="femto")).table
    with tarfile.open(archive) as packed:
        member = next(member for member in packed if "acc_" in member.name)
        horizontal = np.loadtxt(packed.extractfile(member), delimiter=",")[:, 4]
    row = table.set_index("time").loc[10 * int(member.name[-9:-4])]
    assert row["horizontal_rms"] == pytest.approx(np.sqrt(np.mean(horizontal**2)))
    assert len(table) == 515 and table.notna().all(axis=None)
    assert table["vertical_rms"].iloc[-5:].mean() > 2 * table["vertical_rms"].iloc[:100].mean()
