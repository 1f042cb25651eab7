"""What a notebook shows of a result: its words, tables and pictures as one piece of HTML."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 30


def as_html(*parts: Sequence[str] | pd.DataFrame | Figure | None) -> str:
    """Lines of text make a paragraph. A part that is None or empty is left out."""
    return "<div>" + "\n".join(_part(part) for part in parts if part is not None) + "</div>"


def _part(part: Sequence[str] | pd.DataFrame | Figure) -> str:
    if isinstance(part, pd.DataFrame):
        return _table(part) if len(part) else ""
    if isinstance(part, Sequence):
        lines = escape("\n".join(part))
        return f'<p style="white-space: pre-wrap">{lines}</p>' if lines else ""
    image = BytesIO()
    part.savefig(image, format="png", dpi=96, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<img style="max-width: 100%" alt="{escape(part.get_suptitle())}" src="{source}">'


def _table(table: pd.DataFrame) -> str:
    """Its first rows, which in a fleet's table are the most urgent."""
    shown = table.head(MOST_ROWS).to_html(index=False, border=0, na_rep="", float_format=_number)
    hidden = len(table) - MOST_ROWS
    return shown + (f"<p>And {hidden:,} more rows.</p>" if hidden > 0 else "")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
