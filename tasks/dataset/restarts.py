"""Telling a time counter that restarted from rows that are merely out of order."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats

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
    time, filled = time[rows], filled[rows]
    drops = np.flatnonzero(np.diff(time) < 0) + 1
    if len(time) < (len(drops) + 1) * (2 if contradicted else SHORTEST_MEAN_RUN):
        return None
    edges = [0, *drops, len(time)]
    ambiguous = None
    for start, drop, end in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = time[start:drop], time[drop:end]
        same_columns = (filled[start:drop].any(axis=0) & filled[drop:end].any(axis=0)).any()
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
