"""`wearcast run`."""

import typer

EXAMPLES = """\b
Examples:
  wearcast init plant && wearcast -C plant run
  PREFECT_API_URL=http://127.0.0.1:4200/api wearcast run
"""
RECORD_BASELINE = 'dvc commit --force && git add dvc.lock params.yaml && git commit -m "Record a baseline"'


def run(context: typer.Context) -> None:
    """Run every step, from files to the fleet's forecast and report."""
    from wearcast import flows
    from wearcast.cli._steps import opened, show_fleet
    from wearcast.tasks.output.terminal import print_remark

    with opened(context.obj) as workspace:
        show_fleet(workspace, flows.run(workspace.root, progress=True))
    print_remark(f"Forecasts: {context.obj / 'reports' / 'fleet.csv'}")
    print_remark(f"Report:    {context.obj / 'reports' / 'index.html'}")
    if (workspace.root / ".dvc").is_dir() and not (workspace.root / "dvc.lock").exists():
        print_remark(
            f"note: to make this run the baseline of `dvc exp show`, run in the workspace: {RECORD_BASELINE}"
        )


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(run)
