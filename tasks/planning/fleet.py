"""The fleet on the calendar: when each asset was last read, how fast it ages, and when the plan starts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf, isnan
from statistics import median
from zoneinfo import ZoneInfo

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.planning.timeline import Timeline
from wearcast.tasks.readers.clock import FIRST_SECOND, LAST_SECOND
from wearcast.tasks.readers.vocabulary import unit_of
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.plan import plan_setting
from wearcast.tasks.settings.reading import DAY, HOUR, SECONDS_IN

OLD_AFTER_DAYS = 90  # older readings are a look at the past, and say little of the machines as they are now


@dataclass(frozen=True)
class FleetRecords:
    assets: Sequence[Asset]
    ages: Mapping[str, float]  # at each forecast; NaN where there is no reading
    time_unit: str
    # When each age was first seen, in seconds since 1970, for readings that have no dates.
    first_seen: Mapping[str, float] = field(default_factory=dict)
    is_past: bool = False  # later readings were left out on purpose


@dataclass(frozen=True)
class DatedFleet:
    assets: Sequence[Asset]
    timeline: Timeline
    start: float  # seconds since 1970
    last_reading: Mapping[str, float]  # by asset, in seconds since 1970
    pace: Mapping[str, float]  # by asset: the age gained in a day
    kind_pace: Mapping[str, float]
    notes: list[str]

    def days(self, instant: float) -> float:
        """From the start of the plan."""
        return (instant - self.start) / DAY


def date_fleet(records: FleetRecords, settings: Settings) -> DatedFleet:
    zone = ZoneInfo(settings.data.timezone or settings.schedule.timezone)
    timeline = Timeline(zone, shows_offset=any(asset.clock == "utc" for asset in records.assets))
    read = [asset for asset in records.assets if not isnan(records.ages[asset.asset])]
    dated = [asset for asset in read if asset.clock != "age"]
    last_reading = {
        asset.asset: timeline.instant(asset.file_time(records.ages[asset.asset]), asset.clock)
        for asset in dated
    }
    newest = max(last_reading.values(), default=-inf)
    start, notes = _start(settings.plan.start, newest, timeline, records.is_past)
    pace = {
        asset.asset: DAY / seconds
        for asset in dated
        if 0 < (seconds := asset.seconds_per_age(records.ages[asset.asset])) < inf
    }
    if len(dated) < len(read) or (read and not pace):
        use_per_day = settings.plan.use_per_day or _continuous_use(records.time_unit, notes)
        pace = {asset.asset: use_per_day for asset in read if asset.clock == "age" or not pace} | pace
    if len(dated) < len(read):
        if records.first_seen and settings.plan.start in (None, "now"):
            last_reading = {
                name: min(seen, start) for name, seen in records.first_seen.items()
            } | last_reading
            notes.append("The readings have no dates, so each counts from when it was first evaluated.")
        else:
            notes.append(
                "The readings have no dates, so the last of each counts as made when the plan starts."
            )

    # A part that has not run yet has no pace of its own.
    paces: dict[str, list[float]] = defaultdict(list)
    for asset in records.assets:
        paces[asset.kind or ALL] += [pace[asset.asset]] if asset.asset in pace else []
    fleet_pace = median(pace.values()) if pace else 1.0
    kind_pace = {kind: median(own) if own else fleet_pace for kind, own in paces.items()}
    return DatedFleet(
        assets=records.assets,
        timeline=timeline,
        start=start,
        last_reading={asset.asset: last_reading.get(asset.asset, start) for asset in records.assets},
        pace={asset.asset: pace.get(asset.asset, kind_pace[asset.kind or ALL]) for asset in records.assets},
        kind_pace=kind_pace,
        notes=notes,
    )


def _start(asked: str | None, newest: float, timeline: Timeline, is_past: bool) -> tuple[float, list[str]]:
    """Never before the newest reading. The clock counts in whole hours, so that a plan holds for a while."""
    now = datetime.now(UTC).timestamp() // HOUR * HOUR
    if asked is None and newest > -inf and (is_past or newest < now - OLD_AFTER_DAYS * DAY):
        return newest, [
            f"The plan starts at the last reading, on {timeline.day(newest)}, and not today. "
            f"To plan from today, set {plan_setting('start')} to now."
        ]
    if asked is None or asked == "now":
        return max(now, newest), []
    try:
        start = timeline.parse(asked)
    except (ValueError, OverflowError):
        start = inf
    if not FIRST_SECOND < start < LAST_SECOND:
        raise InputError(
            f"{plan_setting('start')} must be now or a date such as 2025-03-01, not {quoted(asked)}."
        )
    return max(start, newest), []


def _continuous_use(time_unit: str, notes: list[str]) -> float:
    unit = unit_of(time_unit) or time_unit
    if unit not in SECONDS_IN:
        ages = f"ages in {quoted(unit)}" if unit else "ages"
        raise InputError(
            f"The windows are dates, but the readings have {ages} and no dates. "
            f"Say how much age an asset gains in a day with {plan_setting('use_per_day')}."
        )
    use_per_day = DAY / SECONDS_IN[unit]
    notes.append(
        f"Each asset is taken to run all the time, which is {use_per_day:.6g} {unit} a day. "
        f"If it runs less, set {plan_setting('use_per_day')}."
    )
    return use_per_day
