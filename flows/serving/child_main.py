"""What a child process runs: `prefect`, `mlflow` or `report` with `HOST PORT...`, or `runner NAME`."""

import os
import socket
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wearcast.flows.serving.access import Access
from wearcast.flows.serving.children import end_with_parent, greet
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.garbage import collect_seldom
from wearcast.tasks.store.workspace import Workspace


def _listen(name: str, host: str, ports: Sequence[str]) -> socket.socket:
    """On the first port that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            return socket.create_server((host, int(port)), family=family)
        except OSError as cause:
            reason = cause.strerror
    raise InputError(f"Cannot listen on {host}:{port}: {reason}. Choose another --{name}-port or --host.")


def _prefect_app() -> Any:
    from prefect.server.api.server import create_app

    return create_app()


def _mlflow_app() -> Any:
    from wearcast.tasks.registry import Registry

    # The guard is stricter than these lists can be, and needs no list of this machine's names.
    os.environ.update(MLFLOW_SERVER_ALLOWED_HOSTS="*", MLFLOW_SERVER_CORS_ALLOWED_ORIGINS="*")
    workspace = Workspace.open(Path())
    store = Registry(workspace.root, workspace.settings.registry).local
    store.prepare()
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = store.uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = store.uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = store.artifact_root
    from mlflow.server.fastapi_app import app

    from wearcast.flows.serving.mlflow_page import without_assistant

    return without_assistant(app, Path(constants.__file__).parent / "js" / "build" / "index.html")


def _report_app() -> Any:
    from wearcast.flows.serving.report_site import report_site

    return report_site(Path.cwd())


def _host(name: str, host: str, *ports: str) -> None:
    access = Access(host)
    listener = _listen(name, host, ports)
    greet(port=listener.getsockname()[1])
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe any more
    import uvicorn

    from wearcast.flows.serving.guard import Guard

    apps = {"prefect": _prefect_app, "mlflow": _mlflow_app, "report": _report_app}
    app = Guard(apps[name](), access, asks_password=name != "prefect")
    config = uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])


def main(name: str, *arguments: str) -> None:
    end_with_parent()
    collect_seldom()
    try:
        if name == "runner":
            from wearcast.flows.serving.deployments import run_schedules

            run_schedules(Workspace.open(Path()), *arguments)
        else:
            _host(name, *arguments)
    except InputError as mistake:
        greet(mistake=str(mistake))


if __name__ == "__main__":
    main(*sys.argv[1:])
