"""Word of failed and overdue runs, put into the page as it stands: a run that failed writes none."""

import html
import re
from collections.abc import Sequence
from typing import BinaryIO

# Styled in place, since the page may be an earlier release's.
STYLE = (
    "margin:16px 0 0;padding:10px 14px;border:2px solid #c0301a;border-radius:8px;background:#fdecea;"
    "color:#5c1408;font-weight:600"
)
_PLACE = re.compile(r'<main>(<div id="notices".*?</div>)?', re.DOTALL)


def read_head(page: BinaryIO) -> str:
    """As far as the end of its notices. The rest may be hundreds of megabytes."""
    lines = []
    last = b"<main>"
    for line in page:
        lines.append(line)
        last = b"</div>" if b'<main><div id="notices"' in line else last
        if last in line:
            break
    return b"".join(lines).decode()


def with_notices(page: str, notices: Sequence[str]) -> str:
    lines = "".join(f"<p>{html.escape(notice)}</p>" for notice in notices)
    block = f'<div id="notices" role="alert" style="{STYLE}">{lines}</div>' if notices else ""
    return _PLACE.sub(lambda _: f"<main>{block}", page, count=1)
