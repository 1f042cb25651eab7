"""`wearcast status`."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from wearcast.tasks.store.workspace import Workspace

EXAMPLES = """\b
Examples:
  wearcast -C plant status
  wearcast -C plant status --check
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(status)


def status(
    context: typer.Context,
    check: Annotated[
        bool,
        typer.Option("--check", help="Only look for failed or overdue runs: alert of any, and exit with 1."),
    ] = False,
) -> None:
    """Show the fleet, the track record and the models."""
    from wearcast.cli._steps import show_fleet
    from wearcast.tasks.monitoring.announcing import announce, notices
    from wearcast.tasks.monitoring.troubles import moment
    from wearcast.tasks.output.terminal import harmless, print_table
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.report.overview import overview
    from wearcast.tasks.store.forecasts import evaluated_at, latest_path, read_latest
    from wearcast.tasks.store.workspace import Workspace
    from wearcast.tasks.track_record.record import track_record

    root = context.obj.expanduser().resolve()
    is_troubled = check and (root / "params.yaml").exists() and bool(announce(root))
    for notice in notices(root):  # first, since a broken params.yaml may be the trouble
        print(harmless(f"ATTENTION: {notice}"), end="\n\n", flush=True)
    if is_troubled:
        raise typer.Exit(1)
    workspace = Workspace.open(root)
    if evaluated := evaluated_at(workspace):
        print(f"Last evaluated {moment(evaluated.timestamp())}.")
    if check:
        return
    if latest_path(workspace).exists():
        latest = read_latest(workspace)
        if warning := latest.header.get("warning"):
            print(harmless(f"ATTENTION: {warning}"))
        show_fleet(workspace, latest.table)
        _show_plan(workspace)
    else:
        print(f"No forecast of this {'simulated ' * workspace.simulated}fleet yet. Run `wearcast run`.")
    with working("Looking back"):
        tables = overview(workspace)
        record = track_record(workspace)
    if record:
        print("\nTrack record")
        for line in (*record.sentences(), *record.assumptions()):
            print(harmless(line))
    for title, table in tables.items():
        if len(table):
            print()
            print_table(table, title)


def _show_plan(workspace: "Workspace") -> None:
    from wearcast.models.core.errors import InputError
    from wearcast.tasks.output.terminal import harmless
    from wearcast.tasks.planning.printing import plan_summary
    from wearcast.tasks.planning.workspace import current_plan

    try:
        if plan := current_plan(workspace):
            print(f"Plan: {plan_summary(plan)} `wearcast plan` shows it.")
    except InputError as cause:
        print(harmless(f"ATTENTION: There is no plan. {cause}"))
