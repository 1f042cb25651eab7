"""Numbers and units as a planner would say them. assets/text.js says them the same way in the browser."""

from datetime import datetime, timedelta
from math import floor, isfinite, isinf, isnan, log10

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()  # noqa: SIM905
DAYS_SUFFICE = timedelta(days=4)  # beside a range of dates that is this wide, the time of day says nothing
HOURS_SUFFICE = timedelta(hours=12)
# Each unit of a time that has passed, its seconds, and from how many of them it is used.
AGES = (
    ("year", 31_557_600, 2),
    ("month", 2_629_800, 2),
    ("day", 86_400, 2),
    ("hour", 3600, 2),
    ("minute", 60, 1),
)


def number(value: float) -> str:
    """Three significant digits, and every digit before the point."""
    if isnan(value):
        return "–"
    if isinf(value):
        return "∞"
    decimals = max(2 - floor(log10(abs(value))), 0) if value else 0
    if decimals > 8:
        return f"{value:.2e}"
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rough(value: float) -> str:
    """For a forecast: two significant digits, and from 3 on no decimals."""
    if not isfinite(value) or value == 0:
        return number(value)
    step = 10.0 ** max(floor(log10(abs(value))) - 1, 0 if abs(value) >= 3 else -99)
    return number(floor(value / step + 0.5) * step)


def horizon(value: float) -> str:
    """It may be a round figure that the user set, such as 168, so it keeps its whole part."""
    return number(floor(value + 0.5) if value >= 10 else float(f"{value:.2g}"))


def date(text: str, uncertainty: timedelta = timedelta.max) -> str:
    """A date of the fleet table, rounded down to what its `uncertainty` allows."""
    moment = datetime.fromisoformat(text)
    day = f"{moment.day} {MONTHS[moment.month - 1]} {moment.year}"
    if uncertainty >= DAYS_SUFFICE or len(text) <= len("2025-03-01"):
        return day
    minute = 0 if uncertainty >= HOURS_SUFFICE else moment.minute
    return f"{day}, {moment.hour:02d}:{minute:02d}{' UTC' if text.endswith('+00:00') else ''}"


def exact_date(text: str) -> str:
    return date(text, timedelta())


def with_weekday(text: str) -> str:
    return f"{WEEKDAYS[datetime.fromisoformat(text).weekday()]} {exact_date(text)}"


def elapsed(time: timedelta) -> str:
    for unit, seconds, least in AGES:
        if (amount := int(time.total_seconds() // seconds)) >= least:
            return count(amount, unit)
    return "under a minute"


def percent(share: float) -> str:
    return "–" if isnan(share) else f"{100 * share:,.0f}%"


def chance(probability: float) -> str:
    """A forecast is never certain, so neither end is rounded to certainty."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else percent(probability)


def count(how_many: int, one: str, many: str = "") -> str:
    return f"{how_many:,} {one if how_many == 1 else many or one + 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def time_unit(given: str, basis: str | None = None) -> str:
    """A column's name may stand in for its unit, unless it says only that it is a time."""
    unit = given
    if given.lower() in ("", "t", "time", "age", "usage"):
        unit = "time units"
    elif given.lower() in ("cycle", "cut", "day", "hour", "minute"):
        unit = f"{given.lower()}s"
    return f"running {unit}" if basis == "running" and "run" not in unit.lower() else unit


def wear_axis(unit: str, is_health_index: bool) -> str:
    if is_health_index:
        return "Health index (no unit)"
    return f"Wear ({'as measured' if unit.lower() in ('', 'wear') else unit})"
