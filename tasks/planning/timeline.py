"""The plan's calendar: instants as seconds since 1970, written and read as fleet.csv writes them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from wearcast.tasks.readers.clock import LAST_SECOND, Clock


@dataclass(frozen=True)
class Timeline:
    zone: ZoneInfo
    shows_offset: bool  # as the readings' timestamps do

    def instant(self, file_time: float, clock: Clock) -> float:
        """Timestamps with no zone are stored as if the clock on the wall showed UTC."""
        if clock == "utc":
            return file_time
        return datetime.fromtimestamp(file_time, UTC).replace(tzinfo=self.zone).timestamp()

    def moment(self, instant: float) -> datetime:
        return datetime.fromtimestamp(round(instant), self.zone)

    def midnight(self, instant: float) -> float:
        """The start of its day."""
        return self.moment(instant).replace(hour=0, minute=0, second=0).timestamp()

    def text(self, instant: float) -> str:
        if not instant < LAST_SECOND:
            return ""
        moment = self.moment(instant)
        return (moment if self.shows_offset else moment.replace(tzinfo=None)).isoformat(sep=" ")

    def day(self, instant: float) -> str:
        return self.text(instant)[:10]

    def parse(self, text: str) -> float:
        """Raises ValueError unless it is an ISO date."""
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()
