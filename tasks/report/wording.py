"""Numbers and units as a planner would say them. assets/text.js says them the same way in the browser."""

from math import floor, isinf, isnan, log10

STATUS_NAMES = {"failed": "Failed", "urgent": "Urgent", "plan": "Plan", "unknown": "Unknown", "ok": "OK"}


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


def time_unit(given: str) -> str:
    """A column's name may stand in for its unit, unless it says only that it is a time."""
    if given.lower() in ("", "t", "time", "age", "usage"):
        return "time units"
    return given.lower() + "s" if given.lower() in ("cycle", "cut", "day", "hour", "minute") else given


def wear_axis(unit: str, is_health_index: bool) -> str:
    if is_health_index:
        return "Health index (no unit)"
    return f"Wear ({'as measured' if unit.lower() in ('', 'wear') else unit})"
