"""Merging only what changed gives the bytes and the warnings of merging everything."""

import numpy as np
import pandas as pd
import pytest

from support.records import FORMS, plant_of, rewritten
from support.workspaces import QUICK, changed, in_service, life, run, save, table_workspace
from wearcast.tasks.intake import merging
from wearcast.tasks.intake.memory import forget
from wearcast.tasks.templates.creation import create_workspace

FILES = ("history.parquet", "fleet.parquet", "assets.parquet")


@pytest.fixture
def merged(caplog, monkeypatch):
    """Returns how many assets were merged."""
    monkeypatch.setattr(merging, "ROWS_PER_GROUP", 16)

    def outcome(workspace):
        caplog.clear()
        count = run(workspace, "extract").merged
        return count, [(workspace.store / name).read_bytes() for name in FILES], caplog.messages

    def check(workspace):
        run(workspace, "ingest")
        count, *first = outcome(workspace)
        forget(workspace)
        (workspace.store / "assets.parquet").unlink()
        whole, *second = outcome(workspace)
        assert first == second and whole >= count
        return count

    return check


def test_only_the_assets_that_changed_are_merged(tmp_path, merged):
    workspace = table_workspace(tmp_path)
    fleet = tmp_path / "readings/fleet"
    assert merged(workspace) == 9
    save(in_service("B", 22), fleet / "B.csv")
    assert merged(workspace) == 1
    save(pd.concat([life("AA", 1, 5), in_service("C", 32)[30:]]), fleet / "more.csv")
    assert merged(workspace) == 2
    save(pd.concat([life("AA", 1, 6), in_service("C", 32)[30:]]), fleet / "more.csv")
    assert merged(workspace) == 1, "C's rows have only moved down the file"
    (fleet / "A.csv").unlink()
    assert merged(workspace) == 0
    (tmp_path / "events.csv").write_text("asset,event,time\nB,replaced,15\n")
    assert merged(workspace) == 1
    save(in_service("C", 32)[31:].assign(wear=0.0), fleet / "wrong.csv")
    assert merged(workspace) == 1
    save(life("AA", 1, 8).iloc[[0, 2, 3, 4, 5, 6, 7, 1]], fleet / "more.csv")
    assert merged(workspace) == 2
    save(life("D", 2, 5), fleet / "D.csv")
    assert merged(workspace) == 2, "AA is warned of again"
    save(life("D", 2, 5).assign(hum=1.0), fleet / "D.csv")
    assert merged(workspace) == 10
    assert merged(changed(workspace, {"data.cut_short": 0.5})) == 10


@pytest.mark.parametrize("seed", range(4))
def test_an_export_that_grows_and_is_corrected(tmp_path, merged, seed):
    random = np.random.default_rng(seed)
    plant = plant_of(pd.concat(life(f"u{k}", k) for k in range(9)), random)
    export, data = rewritten(plant, FORMS[seed * len(FORMS) // 4], random)
    for name in [name for name, value in data.items() if isinstance(value, pd.DataFrame)]:
        save(data[name], tmp_path / "in" / f"{name}.csv")
        data[name] = str(tmp_path / "in" / f"{name}.csv")
    save(export, path := tmp_path / "in/export.csv")
    changes = {f"data.{name}": value for name, value in data.items()}
    changes |= {"data.history": None, "data.fleet": str(path)}
    workspace = create_workspace(tmp_path / "w", "table", path, QUICK | changes)
    whole = merged(workspace)
    counts = []
    for row in random.choice(len(export), 3, replace=False):
        save(export := export.drop(export.index[min(row, len(export) - 1)]), path)
        counts.append(merged(workspace))
    assert min(counts) < whole


def test_a_damaged_file_of_the_last_merge_is_made_afresh(tmp_path, merged):
    workspace = table_workspace(tmp_path)
    merged(workspace)
    data = bytearray((path := workspace.store / "history.parquet").read_bytes())
    data[200] ^= 1
    path.write_bytes(data)
    save(in_service("B", 22), tmp_path / "readings/fleet/B.csv")
    assert merged(workspace) == 9
