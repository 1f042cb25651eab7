"""A time counter that restarts: telling it from rows out of order, and matching it with work orders."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.tasks.dataset.blocks import Block
from wearcast.tasks.readers.records import Event

SHORTEST_MEAN_RUN = 2.5
LONG_RUN = 4
EARLY = 0.25  # of the span that came before


def find_restart(time: Floats, filled: Bools, contradicted: bool) -> tuple[int, bool] | None:
    """The row at which one asset's time starts over, and whether that is beyond reasonable doubt.

    Rows are in the order of the files. `filled` is (rows, columns). `contradicted`: some time has two
    different readings.
    """
    # Without a contradiction, a time that comes again is only a repeat or more columns of the same row.
    rows = np.arange(len(time)) if contradicted else np.sort(np.unique(time, return_index=True)[1])
    time = time[rows]
    filled = filled[rows]
    drops = np.flatnonzero(np.diff(time) < 0) + 1
    if len(time) < (len(drops) + 1) * (2 if contradicted else SHORTEST_MEAN_RUN):
        return None
    edges = [0, *drops, len(time)]
    ambiguous = None
    for start, drop, end in zip(edges, edges[1:], edges[2:], strict=False):
        before = time[start:drop]
        after = time[drop:end]
        # By its later half, since a table of wear may follow one first recording.
        same_columns = (filled[(start + drop) // 2 : drop].any(axis=0) & filled[drop:end].any(axis=0)).any()
        if (
            len(before) < 2
            or not same_columns
            or after[0] > max(before[0] + EARLY * np.ptp(before), before[1])
        ):
            continue
        if contradicted:
            return int(rows[drop]), True
        if len(before) >= LONG_RUN:
            # A young replacement starts where the old one did, and has not yet caught up with it.
            is_young = len(after) > 1 and after[0] <= before[1] and before[0] < after[-1] < before[-2]
            if is_young and len(time) >= (len(drops) + 1) * LONG_RUN:
                return int(rows[drop]), True
            ambiguous = ambiguous or (int(rows[drop]), False)
    return ambiguous


def run_on(blocks: Sequence[Block], events: Sequence[Event]) -> tuple[list[Block], list[Event]] | None:
    """A counter that restarts with each part, as one that runs on. Only the order of the rows can tell.

    None unless each restart has its event. Rows and events must both be in the order in which they happened.
    """
    if not blocks or any(block.clock != "age" for block in blocks) or any(e.clock != "age" for e in events):
        return None
    if len({block.source for block in blocks}) > 1 or len({block.columns for block in blocks}) < len(blocks):
        return None
    tables = [block.values.reshape(-1, len(block.columns)).copy() for block in blocks]
    parts = [np.cumsum(np.diff(table[:, 0], prepend=0) < 0) for table in tables]
    if not parts[0][-1] or any(part[-1] != parts[0][-1] for part in parts):
        return None
    ends = [event for event in events if event.event != "installed"]
    # A failure and its replacement are one end.
    ends = [
        b
        for a, b in zip([None, *ends], ends, strict=False)
        if not (a and a.event == "failed" and b.event == "replaced" and a.time == b.time)
    ]
    lasts = [tables[0][parts[0] == k, 0].max() for k in range(parts[0][-1] + 1)]
    times = [last if event.time is None else event.time for event, last in zip(ends, lasts, strict=False)]
    if (
        not len(lasts) - 1 <= len(ends) <= len(lasts)
        or any(e.problem for e in ends)
        or any(t < last for t, last in zip(times, lasts, strict=False))
    ):
        return None
    step = 2.0 ** np.ceil(np.log2(max(*times, *lasts) + 1))
    moved = [Event(blocks[0].asset, "installed", k * step) for k in range(1, len(lasts))]
    for k, (event, time) in enumerate(zip(ends, times, strict=True)):
        earlier = None if event.last_working is None else event.last_working + k * step
        kind = "failed" if event.event in ("failed", "renewed") else "suspended"
        moved.append(replace(event, event=kind, time=time + k * step, last_working=earlier))
    for table, part in zip(tables, parts, strict=True):
        table[:, 0] += part * step
    return [replace(block, values=table.ravel()) for block, table in zip(blocks, tables, strict=True)], moved
