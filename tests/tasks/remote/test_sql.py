"""A query as a source, on a real PostgreSQL and on SQLite."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy

from support.postgres import PASSWORD, running_postgres
from support.records import dataset_of, long, plant_of
from support.workspaces import QUICK, THRESHOLD, contents, fleet_csv, forecast, life, query, run
from wearcast import InputError
from wearcast.tasks.store.lives import fingerprint_of_all, read_history
from wearcast.tasks.templates.creation import create_workspace

VARIABLE = "WEARCAST_DATABASE_URL"
READINGS = "-- 100% of it\nSELECT machine, date, sensor, value FROM readings WHERE sensor NOT LIKE 'st%';\n"


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture
def site(request, tmp_path, monkeypatch):
    """A simulated plant in a database, and a workspace that queries it."""
    is_postgres = getattr(request, "param", "postgresql") == "postgresql"
    url = request.getfixturevalue("postgres").url if is_postgres else f"sqlite:///{tmp_path}/plant.db"
    monkeypatch.setenv(VARIABLE, url)
    lives = pd.concat(life(f"u{k}", k) for k in range(9))
    plant = plant_of(lives.assign(time=24 * lives["time"]), random := np.random.default_rng(0))
    export, engine = long(plant, random)[0], sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    export.to_sql("readings", engine, index=False, if_exists="replace")
    plant.orders.to_sql("orders", engine, index=False, if_exists="replace")
    (tmp_path / "readings.sql").write_text(READINGS)
    (tmp_path / "orders.sql").write_text("SELECT * FROM orders")
    paths = {"data.history": None, "data.fleet": "../readings.sql", "data.events": "../orders.sql"}
    changes = QUICK | paths | {"model.threshold": THRESHOLD}
    workspace = create_workspace(tmp_path / "w", "table", tmp_path / "readings.sql", changes)
    return workspace, engine, dataset_of(export[export["sensor"] != "stuck"], events=plant.orders)


def execute(engine, statement):
    with engine.begin() as connection:
        connection.exec_driver_sql(statement)


@pytest.mark.parametrize("site", ["postgresql", "sqlite"], indirect=True)
def test_only_slices_with_new_late_or_corrected_rows_are_fetched(site, tmp_path):
    workspace, engine, expected = site
    queried = dataset_of(tmp_path / "readings.sql", events=tmp_path / "orders.sql")
    slices = run(workspace, "ingest").read
    run(workspace, "extract")
    assert fingerprint_of_all(queried.history) == fingerprint_of_all(expected.history)
    assert read_history(workspace).fingerprint == fingerprint_of_all(expected.history) and slices > 10

    def fetched_after(statement):
        mirror = workspace.state / "sources/fleet"
        before = {path: path.stat().st_ino for path in mirror.glob("*/*.parquet")}
        execute(engine, statement)
        read = run(workspace, "ingest").read
        assert read == sum(before.get(path) != path.stat().st_ino for path in mirror.glob("*/*.parquet"))
        run(workspace, "extract")
        return read, query(workspace, "SELECT DISTINCT wear FROM wear WHERE wear > 50")

    assert fetched_after("SELECT 1") == (0, [])
    late = "INSERT INTO readings VALUES ('M0', '2023-02-01 01:23:00.000000', 'wear', 77)"
    assert fetched_after(late) == (1, [(77,)])
    assert fetched_after("UPDATE readings SET value = 78 WHERE value = 77") == (1, [(78,)])
    assert fetched_after("DELETE FROM readings WHERE value = 78") == (1, [])


def test_a_database_that_is_down_leaves_the_last_forecast_and_no_secret(site, postgres, monkeypatch, caplog):
    workspace = site[0]
    run(workspace)
    before = fleet_csv(workspace)
    monkeypatch.setenv(VARIABLE, postgres.url.replace(PASSWORD, f"{PASSWORD}2"))
    with pytest.raises(InputError, match="password authentication failed") as refused:
        forecast(workspace)
    monkeypatch.setenv(VARIABLE, postgres.url)
    postgres.stop()
    try:
        with pytest.raises(InputError, match=r"orders.sql failed on the database in \$WEARCAST") as down:
            forecast(workspace)
    finally:
        postgres.start()
    assert fleet_csv(workspace) == before
    assert PASSWORD not in f"{refused.value}{down.value}{caplog.text}"
    assert not [name for name, data in contents(workspace.root).items() if PASSWORD.encode() in data]


@pytest.mark.parametrize("site", ["postgresql", "sqlite"], indirect=True)
def test_mistakes_are_named_and_change_nothing(site, tmp_path, monkeypatch):
    _, engine, _ = site
    for text, message in [("SELECT * FROM reading", "reading"),
                          ("SELECT * FROM readings WHERE 1 = 0", "no rows"),
                          ("DELETE FROM readings", "failed on the database")]:  # fmt: skip
        (tmp_path / "other.sql").write_text(text)
        with pytest.raises(InputError, match=message):
            dataset_of(tmp_path / "other.sql")
    assert len(pd.read_sql("readings", engine)) > 500
    with pytest.raises(InputError, match="not the URL") as mistake:
        dataset_of(tmp_path / "readings.sql", database=f"postgresql://plant:{PASSWORD}@127.0.0.1/plant")
    assert PASSWORD not in str(mistake.value)
    with pytest.raises(InputError, match="goes in the environment variable") as mistake:
        dataset_of(f"postgresql://plant:{PASSWORD}@127.0.0.1/plant")
    assert PASSWORD not in str(mistake.value)
    monkeypatch.delenv(VARIABLE)
    with pytest.raises(InputError, match=f"environment variable {VARIABLE}"):
        dataset_of(tmp_path / "readings.sql")


def test_ages_are_sliced_too_and_names_stay_text(tmp_path, monkeypatch):
    monkeypatch.setenv("PLANT_DB", url := f"sqlite:///{tmp_path}/plant.db")
    (tmp_path / "q.sql").write_text("SELECT * FROM t")
    with pytest.raises(InputError, match="does not exist"):
        dataset_of(tmp_path / "q.sql", database="PLANT_DB")
    table = pd.concat([life("007", 0), life("7", 1)])
    table.to_sql("t", sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool), index=False)
    queried = dataset_of(tmp_path / "q.sql", database="PLANT_DB")
    assert fingerprint_of_all(queried.fleet) == fingerprint_of_all(dataset_of(table).fleet)
