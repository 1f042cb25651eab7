"""Start the servers and the runner, and stop them all when told to or when one of them ends."""

import hashlib
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from wearcast.flows.serving.access import USER, Access
from wearcast.flows.serving.children import Child, started
from wearcast.flows.serving.following import follow_entries
from wearcast.flows.serving.prefect_server import (
    PrefectApi,
    client_environment,
    existing_server,
    held,
    own_server,
)
from wearcast.tasks.core.network import drop_unusable_settings
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.monitoring.announcing import announce, monitored
from wearcast.tasks.monitoring.health import updating_health
from wearcast.tasks.monitoring.troubles import troubles
from wearcast.tasks.output.terminal import harmless
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.links import model_links
from wearcast.tasks.store.workspace import Workspace

LOOK_EVERY = 5  # seconds


def serve(
    workspace: Workspace,
    access: Access,
    prefect_port: int | None,
    mlflow_port: int | None,
    report_port: int | None,
) -> None:
    """A port of None means the server's usual one if that is free, and 0 means any free port."""
    drop_unusable_settings()
    with ExitStack() as stack, _until_interrupted():
        stack.enter_context(held(workspace.state / "serve.lock", "`wearcast serve` already runs here."))
        registry = Registry(workspace.root, workspace.settings.registry)
        if not registry.server:
            registry.versions()  # explains a store that MLflow's server could not open
        shared = existing_server()
        api = shared or stack.enter_context(
            own_server(workspace, access, _ports(prefect_port, 4200), with_ui=True)
        )
        checks = [api.check_alive]

        def hosted(name: str, ports: list[int]) -> str:
            child = stack.enter_context(started(name, workspace, [access.host, *map(str, ports)], {}))
            url = access.url(child.greeting()["port"])
            child.wait_until_healthy(f"{url}/health")
            checks.append(child.check_alive)
            return url

        report_url = hosted("report", _ports(report_port, 8600))
        mlflow_url = registry.place if registry.server else hosted("mlflow", _ports(mlflow_port, 5000))
        api.wait()
        # Prefect's runner makes a folder of a fixed name in TMPDIR, which another user may own already.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wearcast-"))
        environment = {**_runner_environment(workspace, api), "TMPDIR": scratch}
        suffix = [_distinguishing(workspace)] if shared else []
        runner = stack.enter_context(started("runner", workspace, suffix, environment))
        deployments = runner.greeting()
        with updating_health(workspace.root) as health:
            health.first_served = health.first_served or time.time()
        _show_links(workspace, access, api, mlflow_url, report_url, deployments)
        threading.Thread(target=_report_troubles, args=[workspace], daemon=True).start()
        threading.Thread(target=follow_entries, args=[workspace, api, deployments], daemon=True).start()
        threading.Thread(target=_pass_on, args=[runner], daemon=True).start()
        _keep_running(workspace, [*checks, runner.check_alive])


def _keep_running(workspace: Workspace, checks: list[Callable[[], None]]) -> None:
    try:
        while True:
            for check in checks:
                check()
            time.sleep(1)
    except UnreachableError as cause:
        with monitored(workspace.root, "evaluate"):  # no more will come, which counts as one that failed
            raise UnreachableError(f"`wearcast serve` has stopped. {cause}") from cause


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


def _show_links(
    workspace: Workspace,
    access: Access,
    api: PrefectApi,
    mlflow_url: str,
    report_url: str,
    deployments: dict[str, str],
) -> None:
    settings = workspace.settings
    prefect_url = api.url.removesuffix("/api")
    models = model_links(workspace, mlflow_url)
    lines = {
        "Report": f"{report_url}/",
        "API": f"{report_url}/docs",
        "Models": f"\n{'':10}".join(
            f"{url}  ({harmless(kind)})" if kind else url for kind, url in models.items()
        ),
        "Runs": f"{prefect_url}/runs",
    }
    for name, deployment in deployments.items():
        schedule = getattr(settings.schedule, name)
        when = f"{schedule}, {settings.schedule.timezone}" if schedule else "by hand only"
        lines[name.capitalize()] = f"{prefect_url}/deployments/deployment/{deployment}  ({when})"
    print("\n".join(f"{label:<10}{text}" for label, text in lines.items()), flush=True)
    if access.login:
        print(
            f"Log in to the report and MLflow as {USER}, and to Prefect with {USER}:PASSWORD.",
            file=sys.stderr,
        )
    print("Serving. Press Ctrl-C to stop.", file=sys.stderr, flush=True)


def _report_troubles(workspace: Workspace) -> None:
    """A run that hangs or is killed cannot say so itself. Those missed before now are being made up."""
    began = time.time()
    told = set[str]()
    while True:
        time.sleep(LOOK_EVERY)
        found = troubles(workspace.root, workspace, excused_until=began)
        if {trouble.key for trouble in found} - told:
            announce(workspace.root, excused_until=began)
        told = {trouble.key for trouble in found}


def _pass_on(runner: Child) -> None:
    with suppress(ValueError):  # the pipe is closed on the way out
        for line in runner.lines():
            with suppress(OSError):  # with nobody reading our output, the runs must still go on
                print(line, end="", file=sys.stderr, flush=True)
