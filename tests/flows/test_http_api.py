"""The API on the report's port, with real requests on loopback."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.site import served
from support.workspaces import copy_of, fleet_csv, forecast, from_scratch, in_service, query, run, save
from wearcast.flows.serving import api_models
from wearcast.flows.serving.following import needs_evaluation
from wearcast.tasks.monitoring.announcing import monitored
from wearcast.tasks.store.workspace import Workspace

REPLACED = {"asset": "C", "event": "replaced", "time": 31}
READING = {"asset": "A", "time": 11, "wear": 1.9, "heat": 24.0}


@pytest.fixture
def client(plant):
    with served(plant) as client:
        yield client


@pytest.fixture(scope="module")
def unchanged(original, tmp_path_factory):
    """For requests that must store nothing."""
    workspace = copy_of(original, tmp_path_factory.mktemp("unchanged") / "plant")
    with served(workspace) as client:
        yield client
    assert not (workspace.root / "entries").exists()


def shown(client, name="assets"):
    return json.loads(re.search(r'id="data">(.*?)</script>', client.get("/").text)[1])[name]


def test_the_fleet_is_fleet_csv_and_says_what_it_was_made_from(unchanged, original):
    table = pd.read_csv(original.reports / "fleet.csv", float_precision="round_trip")
    answer = unchanged.get("/api/fleet").json()
    fleet = api_models.Fleet.model_validate(answer)
    assert [(row.asset, row.rul_p50) for row in fleet.assets] == list(
        table[["asset", "rul_p50"]].itertuples(False)
    )
    assert set(table) <= set(answer["assets"][0])
    assert (fleet.model_versions, fleet.time_basis, fleet.simulated) == ({"": "1"}, "counter", False)
    assert fleet.data_fingerprint in unchanged.get("/").text
    page = unchanged.get("/api/fleet?offset=1&limit=1").json()
    assert (page["assets"], page["total"]) == (answer["assets"][1:2], 3)
    assert unchanged.get("/api/fleet?status=failed").json()["assets"] == []


def test_an_asset_comes_with_its_whole_distribution(unchanged):
    asset = api_models.AssetDetail.model_validate(unchanged.get("/api/assets/B").json())
    assert asset.rul_quantiles[asset.levels.index(0.95)] == asset.rul_p95
    assert unchanged.get("/api/assets/B/spindle").status_code == 404


def test_the_description_covers_every_route_and_loads_nothing_from_outside(unchanged):
    paths = unchanged.get("/openapi.json").json()["paths"]
    assert {"/api/fleet", "/api/assets/{name}", "/api/events", "/api/readings", "/metrics"} <= set(paths)
    docs = unchanged.get("/docs").text
    assert all(path in docs for path in paths)
    assert "//" not in docs and "<script" not in docs
    assert unchanged.get("/params.yaml").status_code == 404


@pytest.mark.parametrize(
    ("route", "bad", "cause"),
    [
        ("events", REPLACED | {"event": "faild"}, "Did you mean 'failed'"),
        ("events", REPLACED | {"asset": "CC"}, "Unknown asset 'CC'"),
        ("events", REPLACED | {"time": "soon"}, "'soon'"),
        ("events", REPLACED | {"time": "2025-03-01"}, "time"),
        ("events", {"event": "failed", "time": 5}, "asset"),
        ("events", REPLACED | {"mode": {"nested": 1}}, "'mode'"),
        ("events", REPLACED | {"component": "seal"}, "Unknown asset 'C/seal'"),
        ("events", ["C", "failed"], "must be an object"),
        ("readings", READING | {"time": 12, "wear": "thin"}, "'thin'"),
        ("readings", READING | {"time": 12, "heat": "warm"}, "'warm'"),
        ("readings", READING | {"time": 12, "heat": float("nan")}, "finite number"),
        ("readings", READING | {"time": 12, "haet": 3}, "no readings of 'haet'"),
        ("readings", READING | {"time": 12, "wear": "2 in"}, "wear"),
        ("readings", READING | {"time": None}, "no time"),
        ("readings", READING | {"time": -1}, "'-1'"),
        ("readings", READING | {"asset": None}, "no asset"),
        ("readings", READING | {"wear": 2.0}, "already has the value 1.9"),
        ("readings", READING | {"time": 10}, "already has the value"),
        ("readings", READING | {"asset": "\ud800"}, "'asset'"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(unchanged, route, bad, cause):
    good = REPLACED if route == "events" else READING
    body = json.dumps([good, good | {"asset": "B", "time": 21}, bad, good | {"time": 40}])
    answer = unchanged.post(f"/api/{route}", content=body, headers={"Content-Type": "application/json"})
    assert (answer.status_code, answer.json()["row"]) == (422, 3), answer.text
    assert answer.json()["detail"].startswith("Row 3: ") and cause in answer.json()["detail"]


@pytest.mark.parametrize("route", ["events", "readings", "shelve", "acknowledge", "undo"])
def test_writes_need_the_password_the_origin_and_json_of_bounded_size(unchanged, route):
    def status(**request):
        return unchanged.post(f"/api/{route}", **request).status_code

    as_json = {"Content-Type": "application/json"}
    assert status(json=[REPLACED], auth=None) == 401
    assert status(json=[REPLACED], headers={"Origin": "http://127.0.0.1:1"}) == 403
    assert status(content=iter([b" " * 2**20] * 4 + [b"[]"]), headers=as_json) == 413
    assert status(content=b'[{"asset": ', headers=as_json) == 422
    assert status(content=b"asset=C", headers={"Content-Type": "application/x-www-form-urlencoded"}) == 422
    assert status(json=[]) == status(json={"asset": 3}) == 422


def test_posted_rows_forecast_as_the_same_rows_in_files_do_and_count_once(plant, client, tmp_path):
    before = fleet_csv(plant)
    readings = in_service("A", 14).tail(4).to_dict("records")
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: client.post("/api/readings", json=readings[:3]).json(), range(4)))
    assert sorted(answer["rows"] for answer in answers) == [0, 0, 0, 3]
    overlapping = client.post("/api/readings", json=readings[2:]).json()
    event = client.post("/api/events", json=[REPLACED, REPLACED]).json()
    assert event["rows"] == 1
    assert client.post("/api/events", json=[REPLACED]).json() == event | {"rows": 0, "repeat": True}
    forecast(plant)

    by_files = copy_of(plant, tmp_path / "by-files")
    (by_files.root / "entries").rename(tmp_path / "entries")
    save(in_service("A", 14), by_files.root / "readings/fleet/A.csv")
    (by_files.root / "events.csv").write_text("asset,event,time\nC,replaced,31\n")
    assert before != fleet_csv(plant) == from_scratch(by_files, tmp_path / "fresh")

    log = (plant.root / "entries/actions.jsonl").read_bytes()
    for answer in (answers[0], overlapping, event):
        assert client.post("/api/undo", json={"entry": answer["entry"]}).json()["repeat"] is False
    assert client.post("/api/undo", json={"entry": event["entry"]}).json()["repeat"] is True
    assert (plant.root / "entries/actions.jsonl").read_bytes().startswith(log)
    forecast(plant)
    assert fleet_csv(plant) == before
    assert client.post("/api/readings", json=readings[:3]).json()["rows"] == 3  # undone, so no repeat


def test_an_event_with_no_time_stays_at_the_reading_that_was_then_the_last(plant, client):
    client.post("/api/events", json=[{"asset": "A", "event": "replaced"}]).raise_for_status()
    save(in_service("A", 14), plant.root / "readings/fleet/A.csv")
    run(plant, "ingest", "extract")
    assert query(plant, "SELECT end_time FROM assets WHERE name_in_files = 'A' AND life = 1") == [(10,)]


def test_an_event_may_be_of_the_whole_fleet_or_of_a_new_asset(client):
    rows = [
        {"asset": "all", "event": "recalibrated", "time": 5},
        {"asset": "", "event": "recalibrated", "time": 8},
        {"asset": "D", "event": "installed", "time": 0},
    ]
    assert client.post("/api/events", json=rows).json()["rows"] == 3


def test_an_event_asks_for_one_evaluation(plant, client):
    assert not needs_evaluation(plant)
    client.post("/api/events", json=[REPLACED])
    assert needs_evaluation(plant) and client.get("/api/entries").json()["entries"][0]["awaited"]
    with pytest.raises(ZeroDivisionError), monitored(plant.root, "evaluate"):
        raise ZeroDivisionError
    assert not needs_evaluation(plant)
    forecast(plant)
    assert not client.get("/api/entries").json()["entries"][0]["awaited"]


def test_after_evaluate_alone_the_served_page_agrees_with_the_table(plant, client):
    save(in_service("A", 14), plant.root / "readings/fleet/A.csv")
    with monitored(plant.root, "evaluate"):
        table = forecast(plant).table
    assert "There are newer forecasts in fleet.csv" in (plant.reports / "index.html").read_text()
    holding = (
        "import sys; from filelock import FileLock as L\nwith L(sys.argv[1]): print(flush=True); input()"
    )
    command = [sys.executable, "-c", holding, plant.state / "run.lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other_run:
        other_run.stdout.readline()
        assert "There are newer forecasts or entries" in client.get("/").text
        assert client.post("/api/events", json=[REPLACED]).status_code == 200
        other_run.communicate(b"\n")
    assert shown(client, "numbers")["time"] == table["time"].tolist()
    assert "There are newer forecasts" not in client.get("/").text


def test_prometheus_reads_the_statuses_and_the_runs(plant, client):
    with monitored(plant.root, "evaluate"):
        pass
    with pytest.raises(OSError), monitored(plant.root, "retrain"):
        raise OSError("no disk")
    client.post("/api/shelve", json={"asset": "C", "until": "2999-01-01", "reason": "known"})
    samples = {
        (sample.name.removeprefix("wearcast_"), *filter(None, sample.labels.values())): sample.value
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for sample in family.samples
    }
    statuses = pd.read_csv(plant.reports / "fleet.csv")["status"]
    for status in ("failed", "urgent", "plan", "ok"):
        assert samples["assets", status] == (statuses == status).sum()
    assert (samples["run_failing", "evaluate"], samples["run_failing", "retrain"]) == (0, 1)
    assert ("run_last_success_timestamp_seconds", "retrain") not in samples
    assert samples["assets_shelved",] == 1


def test_before_the_first_run_the_answer_is_to_try_later(original, tmp_path):
    (tmp_path / "params.yaml").write_bytes((original.root / "params.yaml").read_bytes())
    with served(Workspace.open(tmp_path)) as client:
        assert [client.get(path).status_code for path in ("/", "/api/fleet", "/metrics")] == [503, 503, 200]
        assert client.post("/api/events", json=[REPLACED]).status_code == 503
        assert client.post("/api/readings", json=[READING]).status_code == 503
