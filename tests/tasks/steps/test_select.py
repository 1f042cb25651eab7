"""The stored ranking is the one that the model was fitted with, and says which parts read each feature."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.workspaces import changed, query, run, save, table_workspace
from wearcast.tasks.registry.model_files import load_prognoser
from wearcast.tasks.store.parquet import read_header, write_table
from wearcast.tasks.store.ranking import ranking_path

STORED = "SELECT feature, kept, read_by FROM feature_scores ORDER BY rank"


@pytest.fixture
def ranked(tmp_path):
    """Wear is estimated from one sensor, of which `heat` is the better."""
    workspace = table_workspace(tmp_path, {"data.wear_is_offline": True, "model.selection.keep": 1})
    for path in tmp_path.glob("readings/**/*.csv"):
        table = pd.read_csv(path)
        save(table.assign(hum=table["wear"] + np.random.default_rng(0).normal(0, 2, len(table))), path)
    run(workspace, "ingest", "extract", "select")
    return workspace


def columns_read(workspace):
    run(workspace, "train")
    return load_prognoser(workspace.trained / "prognoser").columns


def test_training_follows_the_stored_ranking_and_records_who_reads_what(ranked):
    assert query(ranked, STORED) == [("heat", True, None), ("hum", False, None), ("stuck", False, None)]
    table = pq.read_table(path := ranking_path(ranked))
    write_table(path, table.set_column(0, "rank", pa.array([2, 1, 3])), read_header(path))
    assert columns_read(ranked) == ("hum",)
    assert query(ranked, STORED) == [("hum", True, ["pf"]), ("heat", False, []), ("stuck", False, [])]
    run(ranked, "select")
    assert query(ranked, STORED)[0] == ("heat", True, None)


def test_a_ranking_from_other_settings_is_made_again(ranked):
    ranked = changed(ranked, {"model.conditions": ["heat"]})
    assert "hum" in columns_read(ranked)
    assert query(ranked, STORED)[0] == ("hum", True, ["pf"])
    assert pq.read_table(ranking_path(ranked))["feature"][0].as_py() == "hum"
