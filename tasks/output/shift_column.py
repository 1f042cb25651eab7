"""What a fleet table says of a shift that the fleet shares. Apart from its finding, to be cheap to import."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SHIFT_COLUMN = "fleet_shift"  # only while there is one. It tells of the shift, in each row that rests on it


def shift_in(table: pd.DataFrame) -> str | None:
    return next(filter(None, table[SHIFT_COLUMN].dropna()), None) if SHIFT_COLUMN in table else None
