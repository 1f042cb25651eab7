"""The two deployments, and the runner that starts their runs."""

import asyncio
from datetime import datetime
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import get_client
from prefect.client.schemas import actions, filters, objects
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from wearcast.flows.fleet import forecast_fleet, train_and_forecast
from wearcast.flows.serving.children import greet
from wearcast.models.core.errors import InputError
from wearcast.tasks.monitoring.troubles import troubles
from wearcast.tasks.registry.champion import has_champion
from wearcast.tasks.settings.operations import interval_of
from wearcast.tasks.store.workspace import Workspace

# A run that comes due while the last is still at work is skipped, so that none pile up. The workspace's
# lock keeps evaluation and retraining apart.
ONE_AT_A_TIME = objects.ConcurrencyLimitConfig(limit=1, collision_strategy="CANCEL_NEW")


def run_schedules(workspace: Workspace, suffix: str = "") -> None:
    """Until SIGTERM. Runs work in the current folder, so a copied workspace never acts on its original."""
    options = workspace.settings.schedule
    # Left unpaused, a run that comes due while `serve` is down is made up when it starts again.
    runner = Runner(name="wearcast", query_seconds=3, prefetch_seconds=0, pause_on_shutdown=False)
    deployments = {
        name: runner.add_flow(
            flow,
            name=name + suffix,
            schedules=[schedule_of(name, text, options.timezone)] if text else [],
            concurrency_limit=ONE_AT_A_TIME,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow, text in (
            ("evaluate", forecast_fleet, options.evaluate),
            ("retrain", train_and_forecast, options.retrain),
        )
    }
    for deployment in deployments.values():
        _clear_interrupted_runs(deployment)
    is_behind = options.evaluate and troubles(workspace.root, workspace)
    if is_behind or not has_champion(workspace):
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployments["evaluate"])
    greet(**{name: str(deployment) for name, deployment in deployments.items()})
    asyncio.run(runner.start())


def schedule_of(name: str, text: str, timezone: str) -> Schedule:
    if interval := interval_of(text):
        # Counted from a fixed Monday: counted from now, frequent restarts would put a run off for ever.
        return Interval(
            interval, anchor_date=datetime(2024, 1, 1, tzinfo=ZoneInfo(timezone)), timezone=timezone
        )
    try:
        return Cron(text, timezone=timezone)
    except ValueError as cause:
        raise InputError(
            f"schedule.{name} is not a valid cron expression: {text!r}. Its fields are minute, hour, day, "
            "month and weekday, as in '0 6 * * 1-5'."
        ) from cause


def _clear_interrupted_runs(deployment: UUID) -> None:
    """After a crash, a run that still counts as at work would have every later one skipped."""
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(
            deployment_filter=filters.DeploymentFilter(id={"any_": [deployment]}),
            flow_run_filter=filters.FlowRunFilter(
                state={"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
            ),
        ):
            client.set_flow_run_state(run.id, Crashed(message="`wearcast serve` was stopped."), force=True)
        client.update_global_concurrency_limit(
            f"deployment:{deployment}", actions.GlobalConcurrencyLimitUpdate(active_slots=0)
        )
