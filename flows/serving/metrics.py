"""The workspace in Prometheus's format. All is read when it is asked for, so a restart loses nothing."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import STATUSES
from wearcast.models.watch.result import CONDITIONS
from wearcast.tasks.alerts.ledger import Ledger
from wearcast.tasks.entries.alarms import handlings
from wearcast.tasks.entries.awaited import awaited_entries
from wearcast.tasks.monitoring.health import read_health
from wearcast.tasks.monitoring.troubles import troubles
from wearcast.tasks.store.forecasts import evaluated_at, latest_path, read_latest
from wearcast.tasks.store.workspace import Workspace

CONTENT_TYPE = CONTENT_TYPE_PLAIN_0_0_4


def metrics_text(root: Path) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Workspace(root))
    return generate_latest(registry)


@dataclass(frozen=True)
class _Workspace(Collector):
    root: Path

    def collect(self) -> Iterator[GaugeMetricFamily]:
        workspace = None
        with suppress(InputError):  # failing runs must show, even if params.yaml is why they fail
            workspace = Workspace.open(self.root)
        yield from _of_runs(self.root, workspace)
        if workspace and latest_path(workspace).exists():
            with suppress(InputError):
                yield from _of_fleet(workspace)


def _gauge(name: str, text: str, labels: list[str], samples: dict[tuple, float | None]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"wearcast_{name}", text, labels=labels)
    for values, number in samples.items():
        if number is not None:
            gauge.add_metric(values, float(number))
    return gauge


def _of_runs(root: Path, workspace: Workspace | None) -> Iterator[GaugeMetricFamily]:
    jobs = {(name,): job for name, job in read_health(root).jobs.items()}
    for name, text, measure in (
        ("run_last_success_timestamp_seconds", "When it last succeeded.", lambda job: job.succeeded),
        (
            "run_duration_seconds",
            "How long its last success took.",
            lambda job: job.succeeded and job.seconds,
        ),
        ("run_failing", "1 if the last one failed.", lambda job: job.failing_since is not None),
        ("run_in_progress", "1 while one is at work.", lambda job: job.process is not None),
    ):
        yield _gauge(name, text, ["run"], {label: measure(job) for label, job in jobs.items()})
    overdue = sum(trouble.kind == "run overdue" for trouble in troubles(root, workspace))
    yield _gauge("runs_overdue", "Scheduled runs that have not come.", [], {(): overdue})
    waiting = sum(map(len, Ledger.of(root).outboxes.values()))
    yield _gauge("alerts_undelivered", "Messages that wait for a channel.", [], {(): waiting})


def _of_fleet(workspace: Workspace) -> Iterator[GaugeMetricFamily]:
    table = read_latest(workspace).table
    kinds = table["kind"].fillna("").tolist() if "kind" in table else [""] * len(table)
    for column, name, values in (
        ("status", "assets", STATUSES),
        ("condition", "assets_in_condition", CONDITIONS),
    ):
        if column in table:
            counts = Counter(zip(kinds, table[column].tolist(), strict=True))
            samples = {
                (kind, value): counts[kind, value] for kind in sorted({*kinds} or {""}) for value in values
            }
            yield _gauge(name, f"Assets by {column}.", ["kind", column], dict(samples))
    shelved = sum(shelving.holds for shelving in handlings(workspace.root, "shelve", table).values())
    yield _gauge("assets_shelved", "Assets whose alerts are quiet.", [], {(): shelved})
    if "silent" in table:
        yield _gauge("assets_silent", "Assets whose readings have stopped.", [], {(): table["silent"].sum()})
    versions = sorted(set(zip(kinds, table["model_version"].astype(str).tolist(), strict=True)))
    yield _gauge("model_info", "The model that forecasts.", ["kind", "version"], dict.fromkeys(versions, 1))
    made = evaluated_at(workspace)
    yield _gauge(
        "forecast_timestamp_seconds", "When it was made.", [], {(): made.timestamp() if made else None}
    )
    awaited = len(awaited_entries(workspace))
    yield _gauge("entries_awaited", "Events that no forecast has taken in yet.", [], {(): awaited})
