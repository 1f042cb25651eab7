"""Start the servers and the runner, and stop them all when told to or when one of them ends."""

import hashlib
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from wearcast.flows.serving.access import USER, Access
from wearcast.flows.serving.children import Child, started
from wearcast.flows.serving.prefect_server import (
    PrefectApi,
    client_environment,
    existing_server,
    held,
    own_server,
)
from wearcast.tasks.store.workspace import Workspace


def serve(workspace: Workspace, access: Access, prefect_port: int | None, mlflow_port: int | None) -> None:
    """A port of None means the server's usual one if that is free, and 0 means any free port."""
    with ExitStack() as stack, _until_interrupted():
        stack.enter_context(held(workspace.state / "serve.lock", "`wearcast serve` already runs here."))
        shared = existing_server()
        api = shared or stack.enter_context(
            own_server(workspace, access, _ports(prefect_port, 4200), with_ui=True)
        )
        checks = [api.check_alive]
        mlflow_url = os.environ.get("MLFLOW_TRACKING_URI", "").rstrip("/")
        if not mlflow_url:
            ports = map(str, _ports(mlflow_port, 5000))
            mlflow = stack.enter_context(started("mlflow", workspace, [access.host, *ports], {}))
            mlflow_url = access.url(mlflow.greeting()["port"])
            mlflow.wait_until_healthy(f"{mlflow_url}/health")
            checks.append(mlflow.check_alive)
        api.wait()
        # Prefect's runner makes a folder of a fixed name in TMPDIR, which another user may own already.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wearcast-"))
        environment = {**_runner_environment(workspace, api), "TMPDIR": scratch}
        suffix = [_distinguishing(workspace)] if shared else []
        runner = stack.enter_context(started("runner", workspace, suffix, environment))
        _announce(workspace, access, api, mlflow_url, runner.greeting())
        threading.Thread(target=_pass_on, args=[runner], daemon=True).start()
        while True:
            for check in (*checks, runner.check_alive):
                check()
            time.sleep(1)


@contextmanager
def _until_interrupted() -> Iterator[None]:
    stops = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    for stop in stops:
        if stop.name != "SIGHUP" or signal.getsignal(stop) != signal.SIG_IGN:  # ignored under nohup
            signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield


def _ports(chosen: int | None, default: int) -> list[int]:
    return [default, 0] if chosen is None else [chosen]


def _distinguishing(workspace: Workspace) -> str:
    """On a shared server, each workspace needs deployments of its own."""
    place = f"{socket.gethostname()}:{workspace.root}"
    return f"-{workspace.settings.registry.name}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:6]}"


def _runner_environment(workspace: Workspace, api: PrefectApi) -> dict[str, str]:
    return {
        **client_environment(workspace),
        "PREFECT_API_URL": api.url,
        **({"PREFECT_API_AUTH_STRING": api.login} if api.login else {}),
        "PREFECT_LOGGING_EXTRA_LOGGERS": "wearcast",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }


def _announce(
    workspace: Workspace, access: Access, api: PrefectApi, mlflow_url: str, deployments: dict[str, str]
) -> None:
    settings, prefect_url = workspace.settings, api.url.removesuffix("/api")
    lines = {
        "Models": f"{mlflow_url}/#/models/{settings.registry.name}",
        "Runs": f"{prefect_url}/runs",
        "Report": (workspace.reports / "index.html").as_uri(),
    }
    for name, deployment in deployments.items():
        schedule = getattr(settings.schedule, name)
        when = f"{schedule}, {settings.schedule.timezone}" if schedule else "by hand only"
        lines[name.capitalize()] = f"{prefect_url}/deployments/deployment/{deployment}  ({when})"
    print("\n".join(f"{label:<10}{text}" for label, text in lines.items()), flush=True)
    if access.login:
        print(f"Log in to MLflow as {USER}, and to Prefect with {USER}:PASSWORD.", file=sys.stderr)
    print("Serving. Press Ctrl-C to stop.", file=sys.stderr, flush=True)


def _pass_on(runner: Child) -> None:
    with suppress(ValueError):  # the pipe is closed on the way out
        for line in runner.lines():
            with suppress(OSError):  # with nobody reading our output, the runs must still go on
                print(line, end="", file=sys.stderr, flush=True)
