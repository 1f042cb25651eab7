"""`wearcast serve`."""

from typing import Annotated, Any

import typer

EXAMPLES = """\b
Examples:
  wearcast -C plant serve
  wearcast serve --report-port 8080 --prefect-port 8200 --mlflow-port 8500
  WEARCAST_PASSWORD=... wearcast serve --host 0.0.0.0
"""


def _port(default: int) -> Any:
    text = f"0 picks a free port. Default: {default} if it is free."
    return typer.Option(min=0, max=65535, metavar="PORT", help=text, show_default=False)


def serve(
    context: typer.Context,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, WEARCAST_PASSWORD must be set.")
    ] = "127.0.0.1",
    prefect_port: Annotated[int | None, _port(4200)] = None,
    mlflow_port: Annotated[int | None, _port(5000)] = None,
    report_port: Annotated[int | None, _port(8600)] = None,
) -> None:
    """Evaluate and retrain on the schedule of params.yaml. Serve the report, Prefect and MLflow."""
    from wearcast.flows.serving import supervisor
    from wearcast.flows.serving.access import Access
    from wearcast.tasks.store.workspace import Workspace

    access = Access(host)
    supervisor.serve(Workspace.open(context.obj), access, prefect_port, mlflow_port, report_port)


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(serve)
