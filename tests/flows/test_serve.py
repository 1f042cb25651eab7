"""One `wearcast serve`, with a password, on loopback. Its tests share it and run in the order written."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from itertools import pairwise

import httpx
import psutil
import pytest
from playwright.sync_api import sync_playwright

from support.loopback import background, dead_port, eventually, free_port, still_running, webhook
from support.plant import change_settings, make_plant, read_fleet
from wearcast.tasks import steps
from wearcast.tasks.registry import Registry
from wearcast.tasks.report.acting import with_acting
from wearcast.tasks.report.notices import with_notices
from wearcast.tasks.store.workspace import Workspace

LOGIN = ("wearcast", "only for these tests")
ALIAS = "/api/2.0/mlflow/registered-models/alias"
SOON = {"state": {"type": "SCHEDULED"}}
ENDED = ("COMPLETED", "FAILED", "CRASHED")


class Serving:
    def __init__(self, root, hook, stack):
        self.root = root
        self.hook = hook
        self.stack = stack
        self.log = root.parent / "serve.log"
        self.environment = {**os.environ, "WEARCAST_PASSWORD": LOGIN[1], "WEARCAST_WEBHOOK": hook.url}
        # Any call of wearcast's that went to the proxy would fail.
        proxy = f"http://127.0.0.1:{stack.enter_context(dead_port())}"
        self.environment |= {"http_proxy": proxy, "HTTP_PROXY": proxy, "no_proxy": "", "NO_PROXY": ""}

    def command(self, *arguments):
        return [sys.executable, "-m", "wearcast", "-C", str(self.root), *map(str, arguments)]

    def start(self, prefect_port=0):
        ports = "--prefect-port", prefect_port, "--mlflow-port", 0, "--report-port", 0
        command = self.command("serve", *ports)
        self.process = self.stack.enter_context(background(command, self.log, env=self.environment))
        self.wait_for(lambda: "Serving" in self.log.read_text(), "serve to start")
        self.links = dict(line.split()[:2] for line in self.log.read_text().splitlines())
        self.mlflow = self.links["Models"].partition("/#")[0]
        self.prefect = self.links["Runs"].removesuffix("/runs")

    def wait_for(self, probe, what):
        def while_alive():
            assert self.process.poll() is None, self.log.read_text()
            return probe()

        return eventually(while_alive, what)

    def stop(self, how):
        family = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(how)
        code = self.process.wait(120)
        eventually(lambda: not still_running(family), "every child to end", seconds=30)
        assert family
        return code

    def ask(self, path, body=None):
        """Prefect answers 503 while its database is busy, and its own client then asks again too."""

        def answer():
            response = httpx.post(f"{self.prefect}/api{path}", json=body or {}, auth=LOGIN, timeout=120)
            return response.status_code != 503 and response

        return eventually(answer, "Prefect to answer").raise_for_status().json()

    def fetch(self, path, auth=LOGIN):
        return httpx.get(self.links["Report"] + path, auth=auth, timeout=120)

    def runs(self, *states):
        return self.ask("/flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": states}}}})

    def hurry(self):
        """Ask for an evaluation now, where the schedule is not what is tested."""
        self.ask(f"/deployments/{self.links['Evaluate'].rpartition('/')[2]}/create_flow_run", SOON)

    def wait_for_blocked_run(self):
        """The id of a run that is waiting for the workspace's lock, which the caller holds."""
        self.hurry()

        def blocked():
            for run in self.runs("RUNNING"):
                logs = self.ask("/logs/filter", {"logs": {"flow_run_id": {"any_": [run["id"]]}}})
                if any("Waiting for it to end" in log["message"] for log in logs):
                    return run["id"]
            return None

        return self.wait_for(blocked, "a run to wait for the lock")

    def wait_for_version(self, number):
        self.wait_for(lambda: set(read_fleet(self.root)["model_version"]) == {number}, f"version {number}")

    def registry(self):
        return Registry(self.root, Workspace.open(self.root).settings.registry)


@pytest.fixture(scope="module")
def serving(tmp_path_factory):
    schedule = {"evaluate": "15s", "retrain": "0 3 1 1 *", "timezone": "Europe/Berlin"}
    root = make_plant(tmp_path_factory.mktemp("serve") / "plant", model={"method": "age"}, schedule=schedule)
    with webhook() as hook, ExitStack() as stack:
        serving = Serving(root, hook, stack)
        serving.start()
        yield serving


def test_a_new_workspace_is_trained_and_its_fleet_published(serving):
    serving.wait_for(lambda: serving.runs("COMPLETED"), "a run")
    artifacts = serving.ask("/artifacts/filter")
    assert {artifact["key"] for artifact in artifacts} == {"fleet"} and "midlife" in artifacts[0]["data"]
    schedules = {d["name"]: d["schedules"][0]["schedule"] for d in serving.ask("/deployments/filter")}
    assert schedules["evaluate"]["interval"] == 15
    assert (schedules["retrain"]["cron"], schedules["retrain"]["timezone"]) == ("0 3 1 1 *", "Europe/Berlin")


def test_requests_without_the_password_or_from_elsewhere_are_refused(serving):
    doors = [
        (f"{serving.prefect}/api/flows/filter", {}),
        (serving.mlflow + ALIAS, {"name": "wearcast", "alias": "probe", "version": "1"}),
    ]
    for url, body in doors:

        def knock(auth=LOGIN, url=url, body=body, **headers):
            return httpx.post(url, json=body, auth=auth, headers=headers, timeout=120).status_code

        assert knock(auth=None) == knock(auth=("wearcast", "a wrong password")) == 401
        assert knock(origin="http://127.0.0.1:1") == knock(origin="https://example.com") == 403
        assert "probe" not in serving.registry().champion().aliases
        assert knock(origin=url.partition("/api")[0]) == 200
    for path, code in (("", 200), ("fleet.csv", 200), ("metrics.json", 404), ("%2e%2e/params.yaml", 404)):
        assert (serving.fetch(path).status_code, serving.fetch(path, auth=None).status_code) == (code, 401)
    # The container's health check has no password.
    for url in (f"{serving.prefect}/api/health", f"{serving.mlflow}/health"):
        assert httpx.get(url, timeout=120).is_success


def test_a_second_serve_and_a_taken_port_are_refused(serving, tmp_path):
    second = subprocess.run(serving.command("serve", "--prefect-port", 0), capture_output=True, text=True)
    assert second.returncode == 2 and "already runs" in second.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [sys.executable, "-m", "wearcast", "serve", "--prefect-port", str(port)]
        other = subprocess.run(command, cwd=make_plant(tmp_path), capture_output=True, text=True)
    assert other.returncode == 2 and "--prefect-port" in other.stderr


def test_a_click_in_the_mlflow_ui_changes_the_next_scheduled_run(serving):
    change_settings(serving.root, model={"method": "pf"})
    run = subprocess.run(serving.command("run"), env=serving.environment, capture_output=True, text=True)
    assert run.returncode == 0 and "wearcast promote 2" in run.stderr, run.stderr
    assert [r for r in serving.runs("COMPLETED") if not r["deployment_id"]], "`run` shares serve's server"
    assert set(read_fleet(serving.root)["model_version"]) == {1}

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-component-update", "--disable-quic"],
        )
        page = browser.new_page(http_credentials={"username": LOGIN[0], "password": LOGIN[1]})
        page.route(lambda url: not url.startswith(serving.mlflow), lambda route: route.abort())
        page.set_default_timeout(180_000)
        page.goto(f"{serving.links['Models']}/versions/2")
        page.get_by_text("The champion's settings, refitted on the same folds").wait_for()
        page.goto(serving.links["Models"])
        page.get_by_role("link", name="Version 2").wait_for()
        assert not page.locator("[data-assistant-ui]:visible").count(), "at 1280 pixels it covers the links"
        page.get_by_role("row").filter(has_text="@ challenger").get_by_role("button").last.click()
        alias = page.get_by_role("dialog").get_by_role("combobox")
        alias.fill("champion")
        alias.press("Enter")
        page.get_by_role("button", name="Save aliases").click()
        page.get_by_role("dialog").wait_for(state="hidden")
        browser.close()

    assert serving.registry().champion().number == 2
    serving.wait_for_version(2)
    assert set(read_fleet(serving.root)["method"]) == {"pf"}


def test_a_champion_that_cannot_load_leaves_the_last_report_until_rolled_back(serving):
    workspace = Workspace.open(serving.root)
    with workspace.lock():
        table, page = ((workspace.reports / name).read_text() for name in ("fleet.csv", "index.html"))
        for folder in (workspace.registry, workspace.champion):
            max(folder.rglob("arrays.safetensors"), key=os.path.getmtime).unlink()
    serving.hurry()
    serving.wait_for(lambda: "version 2 cannot be loaded" in serving.log.read_text(), "a run to fail")
    shown = serving.fetch("").text
    assert "version 2 cannot be loaded" in shown and with_notices(shown, []) == with_acting(page)
    assert serving.fetch("fleet.csv").text == table
    assert [message["kind"] for message in serving.hook.received][-1] == "run failed"
    assert subprocess.run(serving.command("promote", 1)).returncode == 0
    serving.hurry()
    serving.wait_for_version(1)


def test_its_mlflow_server_can_be_the_registry_of_another_workspace(serving, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", serving.mlflow)
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", LOGIN[0])
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", LOGIN[1])
    workspace = Workspace.open(make_plant(tmp_path, registry={"name": "other-plant"}))
    for name in steps.ORDER[:-1]:
        steps.load(name)(workspace)
    assert set(read_fleet(tmp_path)["model_version"]) == {1}
    assert not (tmp_path / "mlflow" / "mlflow.db").exists()
    found = httpx.get(serving.mlflow + ALIAS, params={"name": "other-plant", "alias": "champion"}, auth=LOGIN)
    assert found.json()["model_version"]["version"] == "1"


def test_runs_never_overlap_and_an_alert_is_sent_once(serving):
    evaluation = serving.links["Evaluate"].rpartition("/")[2]
    with Workspace.open(serving.root).lock():  # holds one run up, so that the next comes due meanwhile
        serving.wait_for_blocked_run()
        skipped = len(serving.runs("CANCELLED"))
        serving.hurry()
        serving.wait_for(lambda: len(serving.runs("CANCELLED")) > skipped, "a run to be skipped")
    runs = [run for run in serving.runs(*ENDED) if run["deployment_id"] == evaluation]
    spans = sorted((run["start_time"], run["end_time"]) for run in runs)
    assert len(spans) >= 3 and all(end <= start for (_, end), (start, _) in pairwise(spans))
    assert [row["asset"] for message in serving.hook.received for row in message["assets"]] == ["worn"]


def test_a_kill_leaves_no_process_and_a_restart_resumes_the_schedule(serving):
    with Workspace.open(serving.root).lock():
        interrupted = serving.wait_for_blocked_run()
        done = len(serving.runs("COMPLETED"))
        serving.stop(signal.SIGKILL)
    port = free_port()
    serving.start(prefect_port=port)
    assert serving.prefect == f"http://127.0.0.1:{port}"
    assert interrupted in [run["id"] for run in serving.runs("CRASHED")]
    serving.wait_for(lambda: len(serving.runs("COMPLETED")) > done, "the schedule to resume")


def test_existing_servers_are_used_and_signals_leave_no_process(serving, tmp_path):
    root = make_plant(tmp_path / "plant", registry={"name": "other-plant"}, schedule={"evaluate": None})
    guest = Serving(root, serving.hook, serving.stack)
    guest.environment.update(
        PREFECT_API_URL=f"{serving.prefect}/api",
        PREFECT_API_AUTH_STRING=":".join(LOGIN),
        MLFLOW_TRACKING_URI=serving.mlflow,
        MLFLOW_TRACKING_USERNAME=LOGIN[0],
        MLFLOW_TRACKING_PASSWORD=LOGIN[1],
    )
    guest.start()
    assert (guest.prefect, guest.mlflow) == (serving.prefect, serving.mlflow)
    assert len(serving.ask("/deployments/filter")) == 4
    for name in ("ingest", "extract"):
        steps.load(name)(Workspace.open(root))
    event = [{"asset": "worn", "event": "failed"}]
    httpx.post(f"{guest.links['Report']}api/events", json=event, auth=LOGIN, timeout=120).raise_for_status()
    guest.wait_for(
        lambda: "failed" in guest.fetch("fleet.csv").text, "an event to start a run, though none is scheduled"
    )
    assert guest.stop(signal.SIGINT) == 0
    with Workspace.open(serving.root).lock():
        serving.wait_for_blocked_run()
        assert serving.stop(signal.SIGTERM) == 0
