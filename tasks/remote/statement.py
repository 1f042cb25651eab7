"""The one query in a .sql file."""

from dataclasses import dataclass
from pathlib import Path

from sqlparse import lexer, tokens

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.opening import read_bytes

QUERY_BEGINNINGS = ("SELECT", "WITH", "TABLE", "VALUES", "(")


@dataclass(frozen=True)
class Statement:
    text: str  # without the closing semicolon, so that it can stand inside another query
    is_ordered: bool


def read_statement(file: Path, limits: Limits) -> Statement:
    text = to_utf8(read_bytes(file, limits), str(file), None, lambda warning: None).decode()
    words = []  # (where it ends, the word in capitals)
    position = 0
    for kind, value in lexer.tokenize(text):
        position += len(value)
        if kind not in tokens.Comment and kind not in tokens.Whitespace:
            words.append((position, " ".join(value.upper().split())))
    while words and words[-1][1] == ";":
        words.pop()
    while words and words[0][1] == ";":  # `;WITH` is a habit on SQL Server
        text = " " * words[0][0] + text[words.pop(0)[0] :]
    spelled = [word for _, word in words]
    if not spelled or spelled[0] not in QUERY_BEGINNINGS or ";" in spelled:
        raise InputError(
            f"{file} must hold one query, beginning with SELECT or WITH. Remove any other statement."
        )
    return Statement(text[: words[-1][0]].strip(), is_ordered="ORDER BY" in spelled)
