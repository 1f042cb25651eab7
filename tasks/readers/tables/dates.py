"""Text to instants. Whether 01/02/2024 is in January is settled by the other cells, or by the user."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted, setting
from wearcast.tasks.readers.tables.cells import Cells, Column, flags, is_missing, matches
from wearcast.tasks.readers.vocabulary import MONTHS

_MONTH = f"(?P<name>{'|'.join(MONTHS)})[a-z]*\\.?"
_DAYS = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?{_MONTH}[- /,]*(?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[- ,]+(?P<year>\d{{4}})",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
)
_ANY_DAY = re.sub(r"\?P<\w+>", "?:", "|".join(_DAYS))
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = (
    r"(?:(?:t|,? +|[_.-])(?P<hour>\d\d?)(?:[:._-]?(?P<minute>\d\d)(?:[:._-]?(?P<seconds>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|[cew]es?t|[emp][sd]t|cdt|jst|kst)?"
    r" ?(?:(?P<sign>[+-])(?P<ahead>\d\d?):?(?P<more>\d\d)?)?)?"
)
# Only abbreviations with one meaning: CST, IST and BST each have several.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9, "kst": 9}
TIME_OF_DAY = r"(?i)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
# Spreadsheets write 00:00 after a bare date, so only another time counts as one.
HAS_TIME_OF_DAY = r".*\d:\d\d.*[1-9].*|.*[1-9]\d?:\d\d.*"


@dataclass(frozen=True)
class Instants:
    seconds: Floats  # since 1970; NaN where missing or unreadable
    zoned: Bools  # True: `seconds` is UTC. False: it is what the clock on the wall showed
    unreadable: Bools


def holds_dates(column: Column) -> bool:
    """Judged by its first cells. Bare numbers such as 20240131 do not count."""
    if not column.is_text:
        return pa.types.is_timestamp(column.values.type) or pa.types.is_date(column.values.type)
    first_cells = column.take(np.arange(min(len(column.values), 500)))
    with suppress(pa.ArrowInvalid):  # most columns hold plain numbers, and the patterns are slow to compile
        first_cells.values.cast(pa.float64())
        return False
    text = _tidy(first_cells.text())
    dated = matches(text, f"{_WEEKDAY}(?:{_ANY_DAY})(?:[t ,_.-].*)?")
    dated &= ~matches(text, r"[\d.,]*\d\d\d[.,]?\d*|\d+([.,]\d+)?") | matches(text, r"\d\d?\.\d\d?\.\d{4}")
    return bool(2 * dated.sum() > (~is_missing(text)).sum())


def read_dates(column: Column, cells: Cells, day_first: bool | None) -> Instants:
    count = len(column.values)
    for values in _quick_readings(column):
        unit = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[values.type.unit]
        seconds = values.cast(pa.int64()).to_numpy(zero_copy_only=False) / unit
        return Instants(seconds, np.full(count, values.type.tz is not None), np.zeros(count, bool))
    encoded = column.text().dictionary_encode()
    text = _tidy(encoded.dictionary)
    rows = encoded.indices.to_numpy()
    seconds = np.full(len(text), np.nan)
    zoned = np.zeros(len(text), bool)
    for day in _DAYS:
        left = np.flatnonzero(np.isnan(seconds))
        found = pc.extract_regex(text.take(left), f"^{_WEEKDAY}{day}{_CLOCK}$")
        at = left[flags(found.is_valid())]
        found = found.drop_null()
        if not len(at):
            continue
        parts = {field.name: found.field(field.name) for field in found.type}
        if "first" in parts:
            where = f"{cells.where(int(np.argmax(rows == at[0])))}: {quoted(text[at[0]].as_py())}"
            order = ("first", "second") if _day_is_first(parts, day_first, where) else ("second", "first")
            parts["day"], parts["month"] = (parts[name] for name in order)
        seconds[at], zoned[at] = _instants(parts)
    return Instants(seconds[rows], zoned[rows], (np.isnan(seconds) & ~is_missing(text))[rows])


def _quick_readings(column: Column) -> list[pa.Array]:
    """Stored timestamps and clean ISO 8601, which Arrow reads itself."""
    if pa.types.is_timestamp(column.values.type):
        return [column.values]
    for zone in (None, "UTC"):
        try:
            return [column.values.cast(pa.timestamp("us", zone))]
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            continue
    return []


def _tidy(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(pc.utf8_lower(text), r"[\s\x{a0}\x{202f}]+", " ")


def _number(text: pa.Array) -> Floats:
    """An absent part counts as 0."""
    digits = pc.replace_substring(pc.if_else(pc.equal(text, ""), "0", text), ",", ".")
    return digits.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _day_is_first(parts: dict[str, pa.Array], stated: bool | None, where: str) -> bool:
    if stated is not None:
        return stated
    first = _number(parts["first"])
    second = _number(parts["second"])
    marks = set(pc.unique(parts["mark"]).to_pylist())
    if marks == {"-"} and (_number(parts["year"]) < 100).any():
        raise InputError(
            f"{where} may start with the year. Write years in full, or if the year comes last, "
            f"set {setting('day_first')}."
        )
    day_first = (first > 12).any()
    month_first = (second > 12).any()
    if day_first != month_first:
        return bool(day_first)
    if not day_first and (marks == {"."} or (first == second).all()):
        return True  # no country puts the month first between dots
    question = (
        "is among dates written both day first and month first"
        if day_first
        else "could be either day/month or month/day"
    )
    raise InputError(f"{where} {question}. Say which with {setting('day_first')}.")


def _instants(parts: dict[str, pa.Array]) -> tuple[Floats, Bools]:
    year, hour, minute, second = (_number(parts[name]) for name in ("year", "hour", "minute", "seconds"))
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    if "name" in parts:
        month = pc.index_in(parts["name"], pa.array(MONTHS)).to_numpy() + 1
    else:
        month = _number(parts["month"])
    days = pd.to_datetime({"year": year, "month": month, "day": _number(parts["day"])}, errors="coerce")
    twelve_hour = flags(pc.not_equal(parts["half"], ""))
    valid = (hour <= np.where(twelve_hour, 12, 24)) & (minute < 60) & (second < 61)
    hour = np.where(twelve_hour, hour % 12 + 12 * flags(pc.starts_with(parts["half"], "p")), hour)
    named = pd.Series(parts["zone"].to_numpy(zero_copy_only=False)).map(_ZONES).to_numpy(float)
    sign = np.where(flags(pc.equal(parts["sign"], "-")), -1, 1)
    ahead = np.nan_to_num(named) + sign * (_number(parts["ahead"]) + _number(parts["more"]) / 60)
    midnight = (days.to_numpy("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    seconds = midnight + np.round(3600 * (hour - ahead)) + 60 * minute + second
    return np.where(valid, seconds, np.nan), ~np.isnan(named) | flags(pc.not_equal(parts["sign"], ""))
