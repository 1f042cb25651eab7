"""`wearcast run` and the flows, against a real Prefect server and a real Dask cluster."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import dask
import httpx
import psutil
import pytest
from distributed import Client

from support.examples import run_examples
from support.loopback import background, dead_port, eventually, free_port, still_running, webhook
from support.own_models import write_module
from support.plant import change_settings, crack, make_plant, read_fleet
from support.workspaces import changed, copy_of, fleet_csv, run, snapshot_workspace, table_workspace
from wearcast import InputError, flows
from wearcast.flows.serving.access import Access
from wearcast.flows.serving.prefect_server import own_server
from wearcast.tasks import steps
from wearcast.tasks.settings.operations import ClusterOptions
from wearcast.tasks.store.workspace import Workspace

RUN = [sys.executable, "-m", "wearcast", "run"]


def processes_in(folder):
    return still_running(p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(folder))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    root = make_plant(tmp_path_factory.mktemp("run") / "plant")
    home = tmp_path_factory.mktemp("home")
    with webhook() as hook:
        environment = {**os.environ, "WEARCAST_WEBHOOK": hook.url, "HOME": str(home), "COLUMNS": "160"}
        environment.pop("PREFECT_HOME", None)
        done = subprocess.run(RUN, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    done.root, done.home, done.alerts, done.survivors = root, home, hook.received, processes_in(root)
    return done


@pytest.fixture(scope="module")
def prefect_url(first_run, tmp_path_factory):
    # On a copy, which has a migrated database already.
    root = shutil.copytree(first_run.root, tmp_path_factory.mktemp("server") / "plant")
    with closing(sqlite3.connect(root / ".wearcast" / "prefect" / "prefect.db")) as records, records:
        aged = records.execute("UPDATE flow_run SET name = 'old', end_time = datetime('now', '-31 days')")
        assert aged.rowcount == 1
    with own_server(Workspace.open(root), Access(), [0], with_ui=False) as api:
        api.wait()
        yield api.url


@pytest.fixture
def plant(prefect_url, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    return make_plant(tmp_path / "plant")


def test_run_shows_its_steps_then_the_fleet_and_nothing_else(first_run):
    headings = [line.split()[0] for line in first_run.stderr.splitlines() if not line.startswith("note")]
    assert headings == [*steps.ORDER[1:-1], "alert", "report", "Forecasts:", "Report:"]
    assert first_run.stdout.index("worn") < first_run.stdout.index("007")
    assert (first_run.root / "reports" / "index.html").exists()
    assert read_fleet(first_run.root)["status"].tolist() == ["urgent", "ok", "ok"]
    assert [[row["asset"] for row in message["assets"]] for message in first_run.alerts] == [["worn"]]


def test_run_leaves_its_records_in_the_workspace_and_no_process(first_run):
    assert first_run.survivors == []
    assert not (first_run.home / ".prefect").exists()
    with closing(sqlite3.connect(first_run.root / ".wearcast" / "prefect" / "prefect.db")) as records:
        tasks = records.execute("SELECT name, state_type FROM task_run").fetchall()
        (table,) = records.execute("SELECT data FROM artifact WHERE key = 'fleet'").fetchone()
    assert {name.partition("-")[0] for name, _ in tasks} == {*steps.ORDER[1:], "alert", "publish"}
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert [row["asset"] for row in json.loads(json.loads(table))] == list(
        read_fleet(first_run.root)["asset"]
    )


def test_a_killed_run_takes_its_server_along(tmp_path):
    root = make_plant(tmp_path / "plant")
    with background(RUN, tmp_path / "log", cwd=root) as process:
        eventually(lambda: (root / ".wearcast" / "prefect" / "prefect.db").exists(), "the server", pause=0.1)
        assert len(processes_in(root)) == 2
        process.kill()
        eventually(lambda: not processes_in(root), "the server to end")


def test_input_and_output_are_retried_and_mistakes_are_not(plant, first_run, monkeypatch):
    calls = []
    load = steps.load

    def stumbling(name):
        calls.append(name)
        if calls == ["ingest"]:
            raise OSError("the network share went away")
        return load(name)

    monkeypatch.setattr(steps, "load", stumbling)
    table = run_examples(flows.run, workspace=plant)["table"]
    assert calls == ["ingest", *steps.ORDER[1:]]
    assert table["rul_p50"].tolist() == pytest.approx(
        read_fleet(first_run.root)["rul_p50"].tolist(), rel=1e-3
    )

    calls[:] = ["again"]
    change_settings(plant, data={"history": "nowhere.csv"})
    with pytest.raises(InputError, match=r"nowhere\.csv"):
        flows.run(plant)
    assert calls == ["again", "ingest"]


def test_a_failed_retraining_still_forecasts_and_the_page_says_so(plant, first_run, monkeypatch):
    def crashing(*_, **__):
        raise ZeroDivisionError("a fault in training")

    root = shutil.copytree(first_run.root, plant.with_name("trained"))
    crack("new", 103, until=3.0).to_csv(root / "fleet" / "new.csv", index=False)
    monkeypatch.setattr("wearcast.tasks.steps.train.fit_prognoser", crashing)
    with pytest.raises(ZeroDivisionError):
        flows.run(root)
    assert "new" in read_fleet(root)["asset"].tolist()
    page = (root / "reports" / "index.html").read_text()
    assert "No newer model was tried. Cause: ZeroDivisionError" in page and "out of date. Cause" not in page


def test_prefect_forgets_a_run_after_a_month(prefect_url):
    def is_forgotten():
        runs = httpx.post(f"{prefect_url}/flow_runs/filter", json={}, timeout=60).json()
        return "old" not in [run["name"] for run in runs]

    eventually(is_forgotten, "the old run to expire", seconds=60)


def test_a_dead_prefect_server_is_named(tmp_path, monkeypatch):
    with dead_port() as port, pytest.raises(InputError, match="Check PREFECT_API_URL"):
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{port}/api")
        flows.run(make_plant(tmp_path / "plant"))


def test_a_bad_cron_expression_is_named():
    from wearcast.flows.serving.deployments import schedule_of

    assert schedule_of("retrain", "0 6 * * 1-5", "Europe/Berlin").timezone == "Europe/Berlin"
    with pytest.raises(InputError, match=r"schedule\.retrain"):
        schedule_of("retrain", "61 * * * *", "UTC")


# Once the model is registered, batches are evaluations. One worker is killed as it starts its second.
DOOMED = """
import os, signal
from distributed import WorkerPlugin

class Doomed(WorkerPlugin):
    evaluations = 0

    def transition(self, key, start, finish, **_):
        self.evaluations += finish == "executing" and os.path.exists("remote/mlflow/champion.json")
        if self.evaluations == 2 and not os.path.exists("killed"):
            os.mkdir("killed")
            os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doomed(), name="doomed")
"""


@pytest.fixture
def cluster(tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    (tmp_path / "doomed.py").write_text(DOOMED)
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with ExitStack() as stack:
        # Any call of a worker's that went to the proxy would fail.
        proxy = f"http://127.0.0.1:{stack.enter_context(dead_port())}"
        where = {"cwd": tmp_path, "env": os.environ | {"http_proxy": proxy, "no_proxy": "", "NO_PROXY": ""}}

        def start(name, arguments):
            command = [sys.executable, "-m", "dask", *arguments.split(), *local.split()]
            return stack.enter_context(background(command, tmp_path / f"{name}.log", **where))

        start("scheduler", f"scheduler --port {address.rpartition(':')[2]}")
        worker = f"worker {address} --nthreads 1 --no-nanny --preload doomed.py"
        workers = [start(f"worker-{k}", worker) for k in range(2)]
        with Client(address, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, workers


def test_a_dead_scheduler_is_named():
    from wearcast.flows.cluster import mapper_for

    with dead_port() as port, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        options = ClusterOptions(f"tcp://127.0.0.1:{port}")
        with mapper_for(options, "extract") as mapper, pytest.raises(InputError, match=r"cluster\.address"):
            list(mapper(abs, [1]))


def test_a_cluster_gives_the_same_forecasts_though_a_worker_is_killed(
    prefect_url, cluster, tmp_path, monkeypatch
):
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    address, workers = cluster
    local = snapshot_workspace(tmp_path / "local")
    remote = snapshot_workspace(tmp_path / "remote", {"cluster.address": address})
    flows.run(local.root)
    flows.run(remote.root)
    assert fleet_csv(remote) == fleet_csv(local)
    assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]

    # The worker has neither the workspace's folder nor its module.
    own = table_workspace(tmp_path / "own", {"model.law": "shop_models:Growth", "backtest.methods": ["age"]})
    write_module(own.root)
    here = copy_of(own, tmp_path / "here")
    run(here, *steps.ORDER[1:-1])
    flows.run(changed(own, {"cluster.address": address}).root)
    assert fleet_csv(own) == fleet_csv(here) and b",custom," in fleet_csv(own)

    def batches():
        runs = httpx.post(f"{prefect_url}/task_runs/filter", json={}, timeout=60).json()
        return {run["name"].partition("-")[0] for run in runs if "-batch" in run["name"]}

    eventually(lambda: batches() >= {"extract", "train", "evaluate"}, "the workers' task records", seconds=60)
