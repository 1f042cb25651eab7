"""Merging the log's files neither loses a row nor shows one twice."""

import itertools
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest

from wearcast.tasks.store.journal import Journal
from wearcast.tasks.store.parquet import scan, write_table


def add(journal, run, **more):
    write_table(journal.path_for(run), pa.table({"run": [run, run], "row": [0, 1], **more}))


def rows(journal):
    """As wearcast reads them, and as the view in warehouse.duckdb does."""
    own, viewed = (
        duckdb.sql(f"SELECT run, row FROM {source} ORDER BY ALL").fetchall()
        for source in (scan(journal.files()), journal.view())
    )
    assert own == viewed
    return own


def test_the_files_stay_few_and_keep_their_own_columns(tmp_path):
    journal = Journal(tmp_path / "it's [a] log")
    for run in range(1, 301):
        add(journal, run, **({"added": [1.0, 2.0]} if run > 100 else {}))
        journal.compact(run)
    assert rows(journal) == list(itertools.product(range(1, 301), (0, 1)))
    spans = [(span.first, span.last) for span in journal.spans()]
    assert spans == [(1, 100), (101, 255), (256, 271), (272, 287), *((k, k) for k in range(288, 301))]
    assert len(list(journal.folder.iterdir())) == len(spans)


@pytest.mark.parametrize("act", ["replace", "unlink"])
def test_a_stop_at_any_moment_leaves_every_row_once(tmp_path, monkeypatch, act):
    original = getattr(Path, act)
    for moment in itertools.count(0, 1 if act == "replace" else 7):
        journal = Journal(tmp_path / str(moment))
        calls = itertools.count()
        for run in range(1, 34):
            add(journal, run)
        expected = rows(journal)

        def stop(path, *arguments, calls=calls, moment=moment, **options):
            if next(calls) == moment:
                raise KeyboardInterrupt
            return original(path, *arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Path, act, stop)
            try:
                journal.compact(33)
            except KeyboardInterrupt:
                pass
            else:
                break
        assert rows(journal) == expected
        journal.compact(33)
        assert rows(journal) == expected and len(list(journal.folder.glob("*.parquet"))) == 4
    assert moment >= 2
