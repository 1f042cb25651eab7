"""S3 paths, against moto on loopback."""

import gzip

import boto3
import pandas as pd
import pytest
from moto.server import ThreadedMotoServer

from support.records import dataset_of
from support.workspaces import changed, contents, in_service, query, run, table_workspace
from wearcast import InputError
from wearcast.tasks.remote import fetched
from wearcast.tasks.settings.sections import DataSettings

SECRET = "dummy-secret-key"
DATA = DataSettings(fleet="s3://plant")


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


def readings(name):
    return in_service("A").assign(asset=name)


def as_csv(name):
    return readings(name).to_csv(index=False).encode()


def mirrored(url, folder):
    """The assets in the mirror, and the warnings."""
    warnings = []
    path = fetched(url, folder, folder / "mirror", DATA, warn=warnings.append)
    return sorted(life.name for life in dataset_of(path).fleet), warnings


def test_every_key_is_read_or_named(server, tmp_path):
    client = boto3.Session().client("s3")
    client.create_bucket(Bucket="keys")
    objects = {
        "/day.csv": as_csv("A"),
        "day.csv": as_csv("B"),
        "2024//day.csv": as_csv("C"),
        "2024": as_csv("D"),
        "day": as_csv("E"),
        "000000_0": readings("F").to_parquet(),
        "stream-1": gzip.compress(readings("G").to_json(orient="records", lines=True).encode()),
        "unload_000.gz": gzip.compress(as_csv("H")),
        "line\\day.csv": as_csv("I"),
        f"{'long' * 80}.csv": as_csv("J"),
        "_temporary/0/part.csv": as_csv("unfinished"),
        ".staging/part.csv": as_csv("unfinished"),
        "_SUCCESS": b"",
    }
    for key, body in objects.items():
        client.put_object(Bucket="keys", Key=f"fleet/{key}", Body=body)
    names, (warning,) = mirrored("s3://keys/fleet", tmp_path)
    assert names == list("ABCDEFGHIJ")
    assert "2 objects left out" in warning and "fleet/_temporary/0/part.csv" in warning

    def inodes():
        return {path: path.stat().st_ino for path in (tmp_path / "mirror").rglob("[!.]*")}

    before = inodes()
    assert mirrored("s3://keys/fleet", tmp_path)[0] == names and inodes() == before
    assert mirrored("s3://keys/fleet/000000_0", tmp_path) == (["F"], [])


def test_an_archived_object_costs_only_itself_and_only_until_it_is_restored(server, tmp_path):
    client = boto3.Session().client("s3")
    client.create_bucket(Bucket="cold")
    for name in "AB":
        client.put_object(Bucket="cold", Key=f"{name}.csv", Body=as_csv(name))
    assert mirrored("s3://cold", tmp_path) == (["A", "B"], [])
    for name in "BC":
        client.put_object(Bucket="cold", Key=f"{name}.csv", Body=as_csv(name), StorageClass="GLACIER")
    names, (warning,) = mirrored("s3://cold", tmp_path)
    assert names == ["A", "B"], "the copy of B is kept"
    assert "1 archived object cannot be read until restored in S3: 'C.csv'" in warning
    with pytest.raises(InputError, match="until restored"):
        dataset_of("s3://cold/C.csv")
    client.restore_object(Bucket="cold", Key="C.csv", RestoreRequest={"Days": 1})
    assert mirrored("s3://cold", tmp_path) == (["A", "B", "C"], [])
