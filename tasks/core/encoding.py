"""Bytes to UTF-8 text."""

import codecs
import re
from collections.abc import Callable

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted, setting

# UTF-32 first, since its little-endian mark starts with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have an accent here and there; other scripts are all high bytes. The second pattern is
# an accented letter in UTF-8, which means that files in two encodings were joined.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def to_utf8(data: bytes, file: str, encoding: str | None, warn: Callable[[str], None] | None) -> bytes:
    """UTF-8 without a byte-order mark. Windows-1252 is assumed only where there is a `warn` to say so."""
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    if known or not data.isascii():
        try:
            text = data.decode(known or "utf-8")
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            if known or warn is None or b"\0" in data or NOT_WESTERN.search(data):
                row = data.count(b"\n", 0, start) + 1
                raise InputError(
                    f"{file}, row {row}: the text is not {known or 'UTF-8'}. Name its encoding with "
                    f"{setting('encoding')}, such as cp1252, cp1251, cp932 or gbk, or save it as UTF-8."
                ) from None
            text = data.decode("cp1252")
            warn(
                f"{file} is not UTF-8 and was read as Windows-1252, giving {_word_at(text, start)}. "
                f"If that looks wrong, set {setting('encoding')}."
            )
        data = text.replace("\ufeff", "").encode(errors="replace")
    data = data.rstrip(b"\0\x1a")  # padding from a logger's card, or the end mark of DOS
    if b"\0" in data:
        row = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"{file}, row {row}: a zero byte, so the file is damaged or not text. Export it again as CSV, "
            f"or set {setting('encoding')}."
        )
    return data


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave every other byte zero."""
    head = data[:2000]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _word_at(text: str, position: int) -> str:
    start = max(text.rfind(mark, 0, position) for mark in ",;\t\n\r") + 1
    return quoted(re.split(r"[,;\t\n\r]", text[start : position + 60])[0])
