"""The log of forecasts, held against how each life went on. It only reads, and waits for no run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import inf

import duckdb
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.models.decisions.costs import Costs
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.moments import date_of
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.reading import DAY
from wearcast.tasks.store.assets import assets_path, stored_assets
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.runs import asset_headers
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.warehouse import ask
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.track_record.result import Failure, Outcome, TrackRecord, UrgentCall, Verdict

# An urgent call says that failure is likely within one horizon. After two it has come to nothing.
HORIZONS_OF_GRACE = 2

# A life is found by when it began, since a corrected work order renumbers those after it. A spell is a run
# of forecasts that no `ok` interrupts. Only the lives that something happened to are looked at row by row.
QUERY = """
    WITH live AS NOT MATERIALIZED (
        SELECT id, end_age, run, status, p_fail,
            COLUMNS('^(time|horizon|rul_p05|rul_p50|rul_p95)$') * coalesce(factor, 1) AS '\\1'
        FROM (FROM forecasts UNION ALL BY NAME SELECT NULL::DOUBLE AS born WHERE false) AS log
        JOIN lives ON log.asset = lives.asset
            AND if(log.born IS NULL OR lives.born IS NULL, log.life = lives.life, log.born = lives.born)
        LEFT JOIN other_ages USING (run)
        WHERE as_of IS NULL AND (other_ages.run IS NULL OR factor IS NOT NULL)
    ), seen AS (
        SELECT id,
            any_value(end_age) < 'inf' OR bool_or(status IN ('urgent', 'failed')) AS is_eventful,
            arg_min(time + rul_p95, run) FILTER (status IN ('ok', 'plan', 'urgent')) AS first_bound,
            if(arg_max(status, run) = 'failed', min(time) FILTER (status = 'failed'), NULL) AS worn_out
        FROM live GROUP BY id
    ), judged AS (
        FROM live JOIN seen USING (id)
        WHERE is_eventful AND status IN ('ok', 'plan', 'urgent') AND time <= end_age
        QUALIFY run = max(run) OVER (PARTITION BY id, time)
    ), numbered AS (
        SELECT *, count(*) FILTER (status = 'ok') OVER (PARTITION BY id ORDER BY time) AS spell FROM judged
    ), spells AS (
        SELECT id, spell,
            min(time) FILTER (status <> 'ok') AS warned_at,
            min(time) FILTER (status = 'urgent') AS urgent_at,
            arg_min(horizon, time) FILTER (status = 'urgent') AS horizon
        FROM numbered GROUP BY id, spell
    ), last AS (
        SELECT id,
            arg_max(p_fail, time) AS last_risk,
            arg_max(rul_p50, time) AS last_median,
            max(time) AS last_age,
            avg((end_age - time BETWEEN rul_p05 AND rul_p95)::INT) FILTER (time < end_age) AS coverage
        FROM judged GROUP BY id
    ), listed AS (
        SELECT id, list(struct_pack(warned_at, urgent_at, horizon) ORDER BY spell) AS spells
        FROM spells GROUP BY id
    )
    SELECT id, first_bound, worn_out, last_risk, last_median, last_age, coverage, spells
    FROM seen LEFT JOIN last USING (id) LEFT JOIN listed USING (id) ORDER BY id"""


@dataclass(frozen=True)
class Spell:
    """Ages at which its warning began, and at which that became urgent."""

    warned_at: float | None
    urgent_at: float | None
    horizon: float | None


@dataclass(frozen=True)
class LoggedLife:
    asset: Asset
    first_bound: float | None = None  # the age at the 95% bound of its first forecast
    worn_out: float | None = None  # the age at which a run first found it failed, if the last one did too
    last_risk: float | None = None
    last_median: float | None = None
    last_age: float | None = None
    coverage: float | None = None
    spells: Sequence[Spell] = ()

    @property
    def has_failure_date(self) -> bool:
        return self.asset.outcome == "failed" and self.asset.end_time is not None

    @property
    def failed_at(self) -> float | None:
        return self.asset.end_time if self.has_failure_date else self.worn_out

    @property
    def age_reached(self) -> float:
        ages = (self.failed_at, self.asset.end_time, self.asset.last_time)
        return next((age for age in ages if age is not None), 0.0)

    @property
    def warning(self) -> Spell | None:
        """The one that stood at its last forecast."""
        return self.spells[-1] if self.spells and self.spells[-1].warned_at is not None else None


def track_record(workspace: Workspace) -> TrackRecord | None:
    """None before the first run. Looks at the past, as with `--as-of`, do not count."""
    if not forecast_log(workspace).newest() or not assets_path(workspace).exists():
        return None
    assets = _lives(stored_assets(assets_path(workspace)))
    other_ages = _other_ages(workspace)
    since, logged = ask(workspace, lambda connection: _logged(connection, assets, other_ages))
    if since is None:
        return None
    settings = workspace.settings
    lives = sorted([*logged, *_between_runs(assets, logged)], key=lambda life: _key(life.asset))
    coverages = [life.coverage for life in lives if life.has_failure_date and life.coverage is not None]
    unfailed = [life for life in lives if life.failed_at is None]
    replaced = [life for life in unfailed if life.asset.outcome and life.warning]
    costs = {
        kind: settings.costs_for(kind) for kind in {life.asset.kind or ALL for life in replaced or lives}
    }
    saving = None
    if all(own.priced for own in costs.values()):
        saving = float(sum(_saving(life, costs[life.asset.kind or ALL]) for life in replaced))
    return TrackRecord(
        since=since.isoformat(timespec="seconds"),
        failures=tuple(_failure(life, settings) for life in lives if life.failed_at is not None),
        calls=tuple(call for life in lives for call in _calls(life, settings)),
        coverage=sum(coverages) / len(coverages) if coverages else None,
        coverage_lives=len(coverages),
        outlived=sum(life.age_reached > (life.first_bound or inf) for life in unfailed),
        saving=saving,
        replaced_on_warning=len(replaced),
        time_unit=units_of(workspace).time or "",
    )


def _key(asset: Asset) -> tuple[str, int]:
    return asset.name_in_files, asset.life


def _lives(assets: Sequence[Asset]) -> list[Asset]:
    """Each once. A life in history's own files is another one than a life of its name in the fleet's."""
    in_fleet_files = {asset.name_in_files for asset in assets if asset.origin == "fleet"}
    lives: dict[tuple[str, int], Asset] = {}
    for asset in assets:
        is_namesake = asset.origin != "fleet" and asset.name_in_files in in_fleet_files
        if not is_namesake and (_key(asset) not in lives or (asset.outcome and not asset.is_down)):
            lives[_key(asset)] = asset
    return list(lives.values())


def _other_ages(workspace: Workspace) -> pa.Table:
    """The runs that counted age otherwise than today, each with the factor that converts it, if any does."""

    def ages(header: dict) -> Ages:
        return Ages(header.get("time"), header.get("basis"))

    today = ages(read_header(assets_path(workspace)))
    try:
        headers = asset_headers(workspace)
    except InputError:  # a run may just have merged the journal's files
        headers = asset_headers(workspace)
    factors = {run: ages(header).factor_to(today) for run, header in headers.items()}
    rows = [{"run": run, "factor": factor} for run, factor in factors.items() if factor != 1]
    return pa.Table.from_pylist(rows, pa.schema({"run": pa.int64(), "factor": pa.float64()}))


def _logged(
    connection: duckdb.DuckDBPyConnection, assets: Sequence[Asset], other_ages: pa.Table
) -> tuple[datetime | None, list[LoggedLife]]:
    """When the first run was, and each life that has been forecast since."""
    births = Counter((asset.name_in_files, asset.zero) for asset in assets)
    # Where ages start again with each part, every life begins at 0 and only its number tells it apart.
    ambiguous = {name for (name, _), count in births.items() if count > 1}
    born = [None if asset.problem or asset.name_in_files in ambiguous else asset.zero for asset in assets]
    ends = [asset.end_time if asset.outcome and asset.end_time is not None else inf for asset in assets]
    lives = pa.table(
        {
            "id": pa.array(range(len(assets)), pa.int64()),
            "asset": pa.array([asset.name_in_files for asset in assets], pa.string()),
            "life": pa.array([asset.life for asset in assets], pa.int64()),
            "born": pa.array(born, pa.float64()),
            "end_age": pa.array(ends, pa.float64()),
        }
    )
    connection.register("lives", lives)
    connection.register("other_ages", other_ages)
    [(since,)] = connection.sql("SELECT min(made_at) FROM forecasts WHERE as_of IS NULL").fetchall()
    logged = []
    for row in connection.sql(QUERY).to_arrow_table().to_pylist():
        spells = [Spell(**spell) for spell in row.pop("spells") or ()]
        logged.append(LoggedLife(assets[row.pop("id")], spells=spells, **row))
    return since, logged


def _between_runs(assets: Sequence[Asset], logged: Sequence[LoggedLife]) -> list[LoggedLife]:
    """Lives that followed one that was forecast, and that no run saw."""
    seen = {_key(life.asset) for life in logged}
    first = dict(sorted(seen, reverse=True))
    return [
        LoggedLife(asset)
        for asset in assets
        if asset.life > first.get(asset.name_in_files, inf) and _key(asset) not in seen
    ]


def _date(asset: Asset, age: float, settings: Settings) -> str:
    return "" if asset.clock == "age" else date_of(asset.file_time(age), asset, settings.data.timezone)


def _failure(life: LoggedLife, settings: Settings) -> Failure:
    asset = life.asset
    end = life.age_reached
    verdict: Verdict = "warned" if life.warning else "missed" if life.spells else "not forecast"
    warning = None
    warning_days = None
    if life.warning and life.warning.warned_at is not None and life.has_failure_date:
        warning = end - life.warning.warned_at
        if asset.clock != "age":
            warning_days = (asset.file_time(end) - asset.file_time(life.warning.warned_at)) / DAY
    return Failure(
        asset=asset.name_in_files,
        kind=asset.kind or ALL,
        life=asset.life,
        date=_date(asset, end, settings),
        verdict=verdict,
        warning=warning,
        warning_days=warning_days,
        was_urgent=life.warning is not None and life.warning.urgent_at is not None,
    )


def _calls(life: LoggedLife, settings: Settings) -> Iterator[UrgentCall]:
    for spell in life.spells:
        if spell.urgent_at is None:
            continue
        deadline = spell.urgent_at + HORIZONS_OF_GRACE * (spell.horizon or inf)
        # Wear that crossed its threshold did so at some time after the last run that found it sound.
        ran_until = life.age_reached if life.has_failure_date or life.failed_at is None else life.last_age
        outcome: Outcome
        if (ran_until or 0.0) > deadline:
            outcome = "came to nothing"
        elif life.failed_at is not None:
            outcome = "failed"
        elif spell is not life.spells[-1]:  # the status went back to ok
            outcome = "came to nothing"
        else:
            outcome = "replaced" if life.asset.outcome else "open"
        yield UrgentCall(
            asset=life.asset.name_in_files,
            kind=life.asset.kind or ALL,
            life=life.asset.life,
            date=_date(life.asset, spell.urgent_at, settings),
            outcome=outcome,
        )


def _saving(life: LoggedLife, costs: Costs) -> float:
    """The failure that it would probably have had within the horizon, less the life that was thrown away."""
    assert life.last_age is not None and life.last_median is not None and life.last_risk is not None
    planned, failure = costs.prices()
    whole_life = max(life.last_age + life.last_median, life.age_reached)
    thrown_away = 1 - life.age_reached / whole_life if whole_life > 0 else 0.0
    return life.last_risk * (failure - planned) - thrown_away * planned
