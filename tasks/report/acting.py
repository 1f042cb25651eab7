"""What a served page gains: the forms, and leave to call the API beside it. The file has neither."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from pathlib import Path

ASSETS = Path(__file__).with_name("assets")
READ_ONLY = "connect-src 'none'; script-src "  # in the page's content security policy


def script_source(script: str) -> str:
    """How a content security policy names a script that it allows."""
    return f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"


def with_acting(page: str) -> str:
    """A page of an earlier release stays as it is."""
    if READ_ONLY not in page:
        return page
    forms, script = _parts()
    body, end, rest = page.rpartition("</body>")
    body = body.replace(READ_ONLY, f"connect-src 'self'; script-src {script_source(script)} ", 1)
    return f"{body}{forms}<script>{script}</script>\n{end}{rest}"


@cache
def _parts() -> tuple[str, str]:
    forms = (ASSETS / "acting.html").read_text(encoding="utf-8")
    return forms, '"use strict";\n' + (ASSETS / "acting.js").read_text(encoding="utf-8")
