"""The sections of params.yaml that belong to the workspace itself."""

import re
from dataclasses import dataclass, field, fields, replace
from math import isfinite

import numpy as np

from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.watch.options import WatchOptions
from wearcast.tasks.core.names import column_key, setting
from wearcast.tasks.settings.reading import ReadOptions

AGES = ("calendar", "running")
EVENT_ROLES = ("asset", "component", "event", "state", "time", "counter", "mode", "last_working", "wear")
TABLE_RIGS = ("plant", "shop")  # which are simulated as a plant's records, where the others make recordings
RIGS = ("ballscrew", "milling", "gearbox", *TABLE_RIGS)


def check_source(source: object) -> None:
    """A URL may hold a password, so no message repeats it, and no file may keep it."""
    if isinstance(source, str) and re.match(r"(?!s3:)[\w+]{2,}://|s3://[^/]*@", source):
        raise InputError(
            "A source is a file, a folder, an s3:// path with no keys in it, or a .sql file. A database's "
            "URL goes in the environment variable WEARCAST_DATABASE_URL, and S3's keys in AWS_ACCESS_KEY_ID "
            "and AWS_SECRET_ACCESS_KEY."
        )


@dataclass(frozen=True)
class SimulateSettings:
    rig: str | None = None  # None: the data are real
    seed: int = 0

    def __post_init__(self) -> None:
        if self.rig is not None and self.rig not in RIGS:
            raise unknown_name("simulate.rig", self.rig, RIGS)
        if self.seed < 0:
            raise InputError(f"simulate.seed must be 0 or more, not {self.seed}.")


@dataclass(frozen=True)
class DataSettings(ReadOptions):
    """Where the files are, beside how to read them. Paths count from the workspace."""

    history: str | None = None
    fleet: str | None = None
    events: str | None = None
    event_columns: dict[str, str] | None = None  # the user's heading for any of EVENT_ROLES
    attributes: str | None = None  # the asset register
    database: str = "WEARCAST_DATABASE_URL"  # the environment variable that says where .sql files are run
    period: float | str | None = None  # that dense readings are reduced to
    counter: str | None = None  # the hour counter, where time is a date
    age: str | None = None  # what it counts: "calendar" or "running" time
    by: str | None = None  # the attribute whose kinds each get a model
    thresholds: dict[str, float] | None = None  # by wear column, or by kind
    in_service: tuple[str, ...] | None = None
    cut_short: float | None = None
    wear_is_offline: bool | None = None
    settle_seconds: float = 2.0
    component: str | None = None  # the work orders' column for the part of the machine
    repeat_within: float | str | None = None  # a second failure so soon is the first one again

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.history is None and self.fleet is None:
            raise InputError(
                "Set data.history to the lives that ended, data.fleet to those in service, or both."
            )
        if self.fleet is not None and self.in_service is not None:
            raise InputError(
                "data.in_service picks the fleet out of data.history. Set it or data.fleet to null."
            )
        if self.cut_short is not None and not 0 < self.cut_short <= 1:
            raise InputError(
                f"data.cut_short is a share of a life, above 0 and at most 1, not {self.cut_short}."
            )
        if self.age not in (None, *AGES):
            raise unknown_name(setting("age"), self.age, AGES)
        if not self.database.isidentifier():  # a URL may hold a password, so it is not repeated
            raise InputError("data.database names the environment variable that holds the URL, not the URL.")
        for role in sorted(set(self.event_columns or ()) - set(EVENT_ROLES)):
            raise InputError(f"{setting('event_columns')}: {unknown_name('role', role, EVENT_ROLES)}")
        for name in ("history", "fleet", "events", "attributes", "tags"):
            check_source(getattr(self, name))
        given = set(map(column_key, self.wear_thresholds))
        if given and (self.kind_thresholds or not given >= set(map(column_key, self.wear or ()))):
            raise InputError(
                f"{setting('thresholds')} must name every column of {setting('wear')} and nothing else, or "
                f"else only kinds of {setting('by')}."
            )
        if not all(map(isfinite, (self.thresholds or {}).values())):
            raise InputError(f"{setting('thresholds')} must hold finite numbers.")
        if not 0 <= self.settle_seconds <= 3600:
            raise InputError(f"data.settle_seconds must lie between 0 and 3600, not {self.settle_seconds}.")

    @property
    def reading(self) -> ReadOptions:
        """Only what decides how a file is read."""
        options = {option.name: getattr(self, option.name) for option in fields(ReadOptions)}
        # Columns with thresholds of their own are read as sensors, and made into wear when merged.
        return replace(ReadOptions(**options), wear=() if self.wear_thresholds else self.wear)

    @property
    def wear_thresholds(self) -> dict[str, float]:
        """Beside kinds, only a name in `wear` is that of a column."""
        columns = set(map(column_key, self.wear or ()))
        return {n: x for n, x in (self.thresholds or {}).items() if not self.by or column_key(n) in columns}

    @property
    def kind_thresholds(self) -> dict[str, float]:
        return {name: x for name, x in (self.thresholds or {}).items() if name not in self.wear_thresholds}

    @property
    def chosen_reading(self) -> dict[str, object]:
        """Those off their defaults, so that an option added in a later release re-reads nothing."""
        default = vars(ReadOptions())
        return {name: value for name, value in vars(self.reading).items() if value != default[name]}

    @property
    def origins(self) -> dict[str, str]:
        return {name: path for name, path in (("history", self.history), ("fleet", self.fleet)) if path}


@dataclass(frozen=True)
class BacktestSettings:
    folds: int = 4
    methods: tuple[str, ...] = ()  # scored beside model.method and `age`

    def __post_init__(self) -> None:
        if self.folds < 2:
            raise InputError(f"backtest.folds must be at least 2, not {self.folds}.")


@dataclass(frozen=True)
class EvaluateSettings:
    as_of: float | str | None = None  # an age, or a date where time is a timestamp
    silent_after_hours: float | None = None
    # Stretches of planned duty: `after`, and for each column a value, or a share of its mean such as "90%".
    duty: tuple[dict[str, float | str], ...] = ()
    watch: WatchOptions = field(default_factory=WatchOptions)

    def __post_init__(self) -> None:
        hours = self.silent_after_hours
        if hours is not None and not (isfinite(hours) and hours > 0):
            raise InputError(f"evaluate.silent_after_hours must be a positive number, not {hours}.")
        starts = [_planned_value(period.get("after", 0.0)) for period in self.duty]
        if starts != sorted(set(starts)) or min(starts, default=0) < 0:
            raise InputError("evaluate.duty needs a rising `after`, from 0 up, in each of its stretches.")
        if not all(isfinite(_planned_value(value)) for period in self.duty for value in period.values()):
            raise InputError("evaluate.duty must hold finite numbers, or shares such as 90%.")
        for name in self._shares:
            if name == "after" or not all(_is_share(period.get(name, "%")) for period in self.duty):
                raise InputError(f"evaluate.duty cannot take a share for {name!r} beside plain numbers.")

    @property
    def _shares(self) -> tuple[str, ...]:
        return tuple(sorted({name for one in self.duty for name, value in one.items() if _is_share(value)}))

    @property
    def planned(self) -> Duty | None:
        names = sorted({name for period in self.duty for name in period} - {"after"})
        values = {
            name: np.array([_planned_value(one.get(name, np.nan)) for one in self.duty]) for name in names
        }
        after = np.array([_planned_value(period.get("after", 0.0)) for period in self.duty])
        return Duty(after, values, self._shares) if names else None


def _is_share(value: float | str) -> bool:
    return str(value).endswith("%")


def _planned_value(value: float | str) -> float:
    try:
        return float(str(value).removesuffix("%")) / (100 if _is_share(value) else 1)
    except ValueError:
        return np.nan


@dataclass(frozen=True)
class Units:
    """Labels only: nothing is converted."""

    time: str | None = None
    wear: str | None = None
