"""Work orders with no readings, which still tell how long each part lasted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.limits import MB
from wearcast.tasks.dataset.blocks import Block
from wearcast.tasks.readers.records import Event, record_cells
from wearcast.tasks.readers.work_orders import holds_work_orders
from wearcast.tasks.settings.sections import DataSettings

# A larger table is not read twice to find out
MOST_BYTES = 4 * MB
MOST_ROWS = 200_000


def is_work_orders(table: Path | pd.DataFrame, data: DataSettings) -> bool:
    if isinstance(table, pd.DataFrame):
        is_small = len(table) <= MOST_ROWS
    else:
        is_small = table.is_file() and table.stat().st_size <= MOST_BYTES
    if not is_small or data.format != "table" or data.wear or data.outcome:
        return False
    try:
        cells = record_cells(table, "events", replace(data.reading, ignore=()))
    except InputError:  # the readings' reader will say why
        return False
    return cells is not None and holds_work_orders(cells, data.reading, data.event_columns or {})


def last_moments(events: Sequence[Event], source: str) -> list[Block]:
    """For each machine, one reading of nothing at the end of the records, or when it left service."""
    dated = sorted((event for event in events if event.time is not None), key=lambda event: event.time or 0)
    if not dated:
        return []
    last = {event.asset: event for event in dated}
    ends = {
        name: event.time if event.event == "suspended" and not event.component else dated[-1].time
        for name, event in last.items()
    }
    return [
        Block(source, name, dated[-1].clock, None, ("time",), np.array([end])) for name, end in ends.items()
    ]
