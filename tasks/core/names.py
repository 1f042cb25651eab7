"""Names of columns, assets and files: matching, ordering, and keeping them harmless."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

# A spreadsheet runs a cell that starts like this, unless it is a plain number. A leading apostrophe stops
# that. Names that already start with apostrophes get one more, so that taking one off is always right.
FORMULA_START = r"'*[=+\-@]"
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def escape_formula(text: str) -> str:
    dangerous = re.match(FORMULA_START, text.lstrip()) and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if dangerous else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and escape_formula(text[1:]) == text else text


@lru_cache(maxsize=65_536)
def column_key(name: str) -> str:
    """A name without its case, spacing and punctuation: `Wear (µm)` and `wear_µm` have the same key."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "_".join(re.findall(r"(?:[^\W_]|[%+])+|-(?!\w)", plain)) or plain.strip()


def heading_words(name: str) -> set[str]:
    """`End date` gives `end` and `date`."""
    return set(column_key(name).split("_"))


def find_column(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that the user means by `name`, who may leave out a unit in brackets."""
    if not name:
        return None
    if name in names:
        return name
    for simplify in (column_key, lambda other: column_key(split_unit(other)[0])):
        matches = [other for other in names if simplify(other) == column_key(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def split_unit(name: str) -> tuple[str, str]:
    """`wear (mm)` gives `wear` and `mm`."""
    found = re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]{1,20})[)\]]", name[:200])
    return (found[1], found[2].strip()) if found else (name, "")


def visible(text: str) -> str:
    """The plainest text that looks the same."""
    if text.isascii() and text.isprintable():
        return text
    return re.sub(r"\s", " ", re.sub("[\0\u200b\u2060\ufeff]", "", unicodedata.normalize("NFC", text)))


def natural_key(text: str) -> tuple[list[str | tuple[int, str]], str]:
    """Sorts `9.csv` before `10.csv`."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if k % 2 else p for k, p in enumerate(parts)], text


def listed(names: Iterable[object], most: int = 6) -> str:
    """Names for a message."""
    names = list(names)
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def file_name(text: str) -> str:
    """A name that is safe for a file or a registered model, and that no other text has."""
    plain = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:40]
    return (
        plain if plain == text else f"{plain}_{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
    )


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def setting(name: str) -> str:
    """How messages name a reading option: its key in params.yaml, then its flag."""
    flag = "--day-first or --month-first" if name == "day_first" else f"--{name.replace('_', '-')}"
    return f"data.{name} ({flag})"
