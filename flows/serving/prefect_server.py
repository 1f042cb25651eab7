"""Find or start the Prefect server that records a workspace's runs.

Prefect's own temporary server is slow to start, cannot schedule, and loses task records at exit.
"""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from wearcast.flows.serving.access import PASSWORD_VARIABLE, Access
from wearcast.flows.serving.children import START_LIMIT, Chores, answers, started
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.blanks import start_from_blank
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.network import bypass_proxy
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class PrefectApi:
    url: str
    login: str | None = field(repr=False)
    wait: Callable[..., None] = lambda meanwhile=(): None  # returns once the server answers
    check_alive: Callable[[], None] = lambda: None

    def request(self, method: str, path: str, json: object = None) -> None:
        """Raises `httpx.HTTPError` unless it succeeds."""
        user, _, password = (self.login or "").partition(":")
        key = os.environ.get("PREFECT_API_KEY")
        httpx.request(
            method,
            f"{self.url}{path}",
            json=json,
            auth=(user, password) if self.login else None,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=60,
        ).raise_for_status()


def client_environment(workspace: Workspace) -> dict[str, str]:
    """Keep Prefect's files in the workspace."""
    return {"PREFECT_HOME": os.environ.get("PREFECT_HOME", str(_home(workspace)))}


def existing_server() -> PrefectApi | None:
    """The server of PREFECT_API_URL."""
    if not (url := os.environ.get("PREFECT_API_URL")):
        return None
    with suppress(ValueError):  # explained below
        bypass_proxy(url)
    api = PrefectApi(url.rstrip("/"), os.environ.get("PREFECT_API_AUTH_STRING"))
    return _admitted(api, "Check PREFECT_API_URL and PREFECT_API_AUTH_STRING, or unset them.")


@contextmanager
def any_prefect_server(workspace: Workspace) -> Iterator[PrefectApi]:
    """That of PREFECT_API_URL, that of a running `serve`, or else one for the length of the block."""
    if api := existing_server() or _of_running_serve(workspace):
        yield api
    else:
        with own_server(workspace, Access(), [0], with_ui=False) as api:
            yield api


@contextmanager
def own_server(
    workspace: Workspace, access: Access, ports: Sequence[int], *, with_ui: bool
) -> Iterator[PrefectApi]:
    home = _home(workspace)
    environment = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_UI_ENABLED": str(with_ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(
            round(86_400 * workspace.settings.schedule.keep_days)
        ),
        **({"PREFECT_SERVER_API_AUTH_STRING": access.login} if access.login else {}),
    }
    with held(home / "server.lock", "Another `wearcast run` or `wearcast serve` is using this workspace."):
        (home / "address.json").unlink(missing_ok=True)
        if not (home / "migrated").exists():  # a first start that was cut short cannot be resumed
            for part in home.glob("prefect.db*"):
                part.unlink()
            start_from_blank("prefect", home / "prefect.db")
        with started("prefect", workspace, [access.host, *map(str, ports)], environment) as server:
            url = f"{access.url(server.greeting()['port'])}/api"
            bypass_proxy(url, is_own=True)

            def wait(meanwhile: Chores = ()) -> None:
                server.wait_until_healthy(f"{url}/health", meanwhile)
                (home / "migrated").touch()
                write_text(home / "address.json", json.dumps({"url": url}))

            yield PrefectApi(url, access.login, wait, server.check_alive)


@contextmanager
def held(lock: Path, otherwise: str) -> Iterator[None]:
    try:
        holding = FileLock(lock).acquire(timeout=2)
    except Timeout:
        raise InputError(f"{otherwise} Stop it, or wait until it ends.") from None
    with holding:
        yield


def _of_running_serve(workspace: Workspace) -> PrefectApi | None:
    """The lock tells whether a server runs: the address alone may be stale, or copied with the workspace."""
    home = _home(workspace)
    deadline = time.monotonic() + START_LIMIT
    while time.monotonic() < deadline:
        try:
            with FileLock(home / "server.lock", timeout=0.5):
                return None
        except Timeout:
            address = home / "address.json"
            url = json.loads(address.read_bytes())["url"] if address.exists() else None
            if url and answers(f"{url}/health"):
                bypass_proxy(url, is_own=True)
                remedy = f"Give {PASSWORD_VARIABLE} the value that `wearcast serve` has."
                return _admitted(PrefectApi(url, Access().login), remedy)
    raise UnreachableError("The Prefect server of this workspace does not answer. Restart `wearcast serve`.")


def _admitted(api: PrefectApi, remedy: str) -> PrefectApi:
    try:
        api.request("GET", "/hello")
    except (httpx.HTTPError, httpx.InvalidURL) as cause:
        reason = cause.response.reason_phrase if isinstance(cause, httpx.HTTPStatusError) else cause
        raise UnreachableError(f"Cannot use the Prefect server at {api.url} ({reason}). {remedy}") from cause
    return api


def _home(workspace: Workspace) -> Path:
    return workspace.state / "prefect"
