"""S3 paths, against moto on loopback."""

import boto3
import pandas as pd
import pytest
from moto.server import ThreadedMotoServer

from support.records import dataset_of
from support.workspaces import changed, contents, in_service, query, run, table_workspace
from wearcast import InputError

SECRET = "dummy-secret-key"


@pytest.fixture
def server(monkeypatch, tmp_path):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "no_proxy": "127.0.0.1",
    }
    for name in (
        "AWS_PROFILE",
        "AWS_SESSION_TOKEN",
        "AWS_ENDPOINT_URL_S3",
        "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
    ):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    yield server
    server.stop()


def test_a_prefix_is_a_folder_of_which_only_changes_are_fetched(server, tmp_path):
    client = boto3.Session().client("s3")
    client.create_bucket(Bucket="plant")

    def put(key, table):
        client.put_object(Bucket="plant", Key=key, Body=table.to_csv(index=False).encode())

    for name in "ABC":
        put(f"fleet/{name}.csv", in_service(name))
    put("fleet-old/D.csv", in_service("A").assign(asset="D"))
    put("orders.csv", pd.DataFrame({"asset": ["C"], "event": "failed", "time": 33}))
    assert [life.name for life in dataset_of("s3://plant/fleet", events="s3://plant/orders.csv").fleet] == [
        "A",
        "B",
    ]
    assert len(dataset_of("s3://plant/fleet/B.csv").fleet[0]) == 20
    put("odd/A.csv", in_service("A").replace({"time": {2.0: "two"}}))
    assert dataset_of("s3://plant/odd").assets("fleet")[0].problem.startswith("s3://plant/odd/A.csv, row 3:")
    with pytest.raises(InputError, match=r"^s3://plant/orders.csv has no column 'x'"):
        dataset_of("s3://plant/orders.csv", time="x")
    with pytest.raises(InputError, match="holds nothing"):
        dataset_of("s3://plant/flet")
    with pytest.raises(InputError, match="NoSuchBucket"):
        dataset_of("s3://other/fleet")

    workspace = changed(table_workspace(tmp_path), {"data.fleet": "s3://plant/fleet/"})
    run(workspace, "ingest")
    untouched = (mirror := workspace.state / "sources/fleet/B.csv").stat().st_ino
    put("fleet/A.csv", in_service("A", 12))
    client.delete_object(Bucket="plant", Key="fleet/C.csv")
    assert run(workspace, "ingest").read == 1 and mirror.stat().st_ino == untouched
    run(workspace, "extract")
    assert query(workspace, "SELECT asset, readings FROM assets WHERE role = 'fleet'") == [
        ("A", 12),
        ("B", 20),
    ]

    before = contents(workspace.store)
    server.stop()
    with pytest.raises(InputError, match="s3://plant/fleet/ cannot be read") as down:
        run(workspace, "ingest")
    assert contents(workspace.store) == before and SECRET not in str(down.value)
