"""Words that people put in tables. Names are given as `column_key` spells them."""

import re
import unicodedata
from functools import lru_cache

from wearcast.tasks.core.names import column_key, heading_words, split_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING = _words(
    "nan -nan na n/a n.a. n.a #n/a #na <na> nat null none nil missing - -- --- – — . ? \\n "
    "#div/0! #value! #num! #ref! #null! #name? #nv"
) | {""}
SUMMARIES = _words(
    "total totals grand_total subtotal sum mean average avg median min max minimum maximum count rows "
    "records std stdev std_dev standard_deviation summe gesamt mittelwert"
)
SIGN_OFFS = _words("generated exported printed created downloaded")
ASSET_WORDS = _words(
    "asset unit machine equipment component serial bearing cutter tool engine cell specimen device part "
    "pump motor gearbox gear screw spindle battery turbine tag item"
)
_IDENTIFIER_WORDS = _words("id name no nr number num code")
_USAGE_UNITS = _words("hours hour hrs h cycles cycle cuts cut minutes minute seconds days weeks km miles")
_TIME_WORDS = _words("time t age usage runtime elapsed revolutions mileage odometer") | _USAGE_UNITS
DATE_WORDS = _words("date timestamp datetime ts epoch stamp datum")
_TIME_QUALIFIERS = _words(
    "operating operation op run running service reading measurement measured inspection sample total "
    "count index counter in of at s sec ms min d utc local unix"
)
LIFE_WORDS = _words("life lifetime duration ttf") | _TIME_WORDS  # in the heading of a life table's ages
_WEAR_WORDS = _words("wear vb")
_WEAR_QUALIFIERS = _words("flank tool measured value in")
UNITS = _USAGE_UNITS | _words(
    "s sec ms min d hr mm um μm micron microns m cm mil in g mg n kn nm pa kpa mpa bar psi v mv a ma ah "
    "mah w kw hz khz rpm c f k degc db % pct percent mm_s m_s m_s2"
)
# Columns that hold the answer. As a sensor they would make any backtest look perfect.
ANSWERS = _words("rul true_rul rul_true remaining_life remaining_useful_life ttf time_to_failure")


MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A number or a date, perhaps with a unit. Loose, since it only tells data from words.
VALUE = (
    rf"""[-+−(<>'="]{{0,3}}[.,]?\d.*|(?i:(?:[a-z]{{3,9}},? )?(?:\d+ )?(?:{"|".join(MONTHS)})[a-z.]* \d.*)"""
)
is_value = re.compile(VALUE, re.DOTALL).fullmatch


@lru_cache(maxsize=4096)
def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_value(unicodedata.normalize("NFKC", cell))


def words_without_unit(name: str) -> set[str]:
    return heading_words(split_unit(name)[0])


def asset_likeness(name: str) -> int:
    """3 for `asset`, 2 for `machine` or `tool_id`, 1 for a bare `id` or `name`, 0 otherwise."""
    tokens = words_without_unit(name)
    things = {re.sub("(?<=.)(id|num|name)$", "", token) for token in tokens - _IDENTIFIER_WORDS}
    if things == {"asset"}:
        return 3
    if things and things <= ASSET_WORDS:
        return 2
    return int(bool(tokens & {"id", "name"}) and not things)


def time_likeness(name: str) -> int:
    """3 for `time`, 2 for `hours` or `operating_cycles`, 1 for `date`, 0 otherwise."""
    tokens = words_without_unit(name) - _TIME_QUALIFIERS - _IDENTIFIER_WORDS
    if not tokens or not tokens <= _TIME_WORDS | DATE_WORDS:
        return 0
    if tokens & DATE_WORDS:
        return 1
    return 3 if column_key(split_unit(name)[0]) == "time" else 2


def is_wear_name(name: str) -> bool:
    tokens = words_without_unit(name) - _WEAR_QUALIFIERS - UNITS
    return bool(tokens) and tokens <= _WEAR_WORDS


def is_known_name(name: str) -> bool:
    return bool(asset_likeness(name) or time_likeness(name) or is_wear_name(name))


_SAME_UNIT = {
    **dict.fromkeys(("h", "hr", "hrs", "hour"), "hours"),
    **dict.fromkeys(("min", "minute"), "minutes"),
    **dict.fromkeys(("s", "sec"), "seconds"),
    **dict.fromkeys(("um", "micron", "microns"), "μm"),
    **dict.fromkeys(("pct", "percent"), "%"),
    "d": "days",
    "cycle": "cycles",
    "cut": "cuts",
}


def unit_of(name: str, stated: str = "") -> str:
    """A column's unit in one spelling, from a units row or from its name. Empty if neither says."""
    last = column_key(name).rsplit("_", 1)[-1]
    unit = column_key(stated or split_unit(name)[1]) or (last if last in UNITS else "")
    return _SAME_UNIT.get(unit, unit)
