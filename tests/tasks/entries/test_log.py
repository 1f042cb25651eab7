"""The log keeps every confirmed entry, and no part of any other."""

import os

import pytest

from wearcast.models.core.errors import InputError
from wearcast.tasks.entries.log import EntryLog


def add(log, name):
    return log.add_action("events", [{"asset": name}], by="")


def test_a_crash_at_any_byte_loses_no_confirmed_entry_and_leaves_no_half_one(tmp_path):
    log = EntryLog(tmp_path)
    first = add(log, "A")
    confirmed = log.actions_file.read_bytes()
    second = add(log, "B")
    whole = log.actions_file.read_bytes()
    for size in [*range(len(confirmed), len(whole), 9), len(whole) - 1]:
        log.actions_file.write_bytes(whole[:size])
        kept = [first, second] if size == len(whole) - 1 else [first]  # only its line end is missing
        assert log.actions() == kept
        third = add(log, "C")
        assert log.actions() == [*kept, third]


def test_an_entry_that_cannot_be_synced_is_neither_confirmed_nor_kept(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    log = EntryLog(tmp_path)
    first = add(log, "A")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError):
        add(log, "B")
    assert log.actions() == [first]


@pytest.mark.parametrize(
    ("line", "remedy"), [("<<<<<<< HEAD", "Restore"), ('{"format_version": 2}', "Upgrade")]
)
def test_a_line_that_cannot_be_read_is_named(tmp_path, line, remedy):
    log = EntryLog(tmp_path)
    add(log, "A")
    log.actions_file.write_text(log.actions_file.read_text() + line + "\n")
    with pytest.raises(InputError, match=f"actions.jsonl, line 2, .*{remedy}"):
        log.actions()
