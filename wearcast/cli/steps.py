"""A command for each step. None starts Prefect, so that `dvc repro` and cron pay for no server."""

from collections.abc import Callable
from typing import Annotated

import typer

HELP = {
    "simulate": "Write the simulated fleet of a demonstration workspace.",
    "ingest": "Copy new and changed files into the store.",
    "extract": "Turn recordings into features, and merge history and fleet.",
    "select": "Rank the features on history.",
    "train": "Fit a model on history, and backtest it.",
    "register": "Give the trained model a version in MLflow.",
    "report": "Write reports/index.html from the latest forecasts.",
}
EVALUATE_EXAMPLES = """\b
Examples:
  wearcast -C plant evaluate
  wearcast -C plant evaluate --as-of 180
  wearcast -C plant evaluate --as-of 2025-03-01T06:00
"""


def register(app: typer.Typer) -> None:
    for name, text in HELP.items():
        app.command(name, help=text, epilog=f"\b\nExample:\n  wearcast -C plant {name}\n")(_command_for(name))
    app.command(epilog=EVALUATE_EXAMPLES)(evaluate)


def _command_for(name: str) -> Callable[[typer.Context], None]:
    def command(context: typer.Context) -> None:
        from wearcast.cli._steps import opened, run_step
        from wearcast.tasks.output.terminal import harmless

        with opened(context.obj) as workspace:
            print(harmless(run_step(name, workspace).summary))

    return command


def evaluate(
    context: typer.Context,
    as_of: Annotated[
        str | None, typer.Option(metavar="T", help="Use only readings up to this age, or this date.")
    ] = None,
) -> None:
    """Take in new readings, forecast with the champion, and write reports/fleet.csv."""
    from contextlib import nullcontext

    from wearcast.cli._steps import opened, run_step, show_fleet
    from wearcast.tasks.alerts.sending import send_alerts
    from wearcast.tasks.core.stages import dvc_stage, in_experiment
    from wearcast.tasks.monitoring.announcing import monitored
    from wearcast.tasks.output.terminal import print_remark

    root = context.obj.expanduser().resolve()
    is_stage = dvc_stage(root) == "evaluate"  # then its inputs must stay as the earlier stages left them
    is_routine = as_of is None and not is_stage and (root / "params.yaml").exists()
    with monitored(root, "evaluate") if is_routine else nullcontext(), opened(root) as workspace:
        for name in () if is_stage else ("ingest", "extract"):
            print_remark(run_step(name, workspace).summary)
        evaluation = run_step("evaluate", workspace, as_of=as_of)
        print_remark(evaluation.summary)
        is_past = as_of is not None or workspace.settings.evaluate.as_of is not None or workspace.is_replay
        if not is_past and not in_experiment():
            delivery = send_alerts(evaluation.table, workspace.root, workspace.settings.alerts)
            if delivery.problem:
                print_remark(f"warning: {delivery.problem}")
    show_fleet(workspace, evaluation.table)
