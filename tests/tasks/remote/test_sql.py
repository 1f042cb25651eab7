"""A query as a source, on a real PostgreSQL and on SQLite."""

import sqlite3

import numpy as np
import pandas as pd
import pytest
import sqlalchemy
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

from support.postgres import PASSWORD, running_postgres
from support.records import dataset_of, ends, long, plant_of
from support.workspaces import QUICK, THRESHOLD, contents, fleet_csv, forecast, life, query, run
from wearcast import InputError
from wearcast.tasks.remote import fetched
from wearcast.tasks.settings.sections import DataSettings
from wearcast.tasks.store.lives import fingerprint_of_all, read_history
from wearcast.tasks.templates.creation import create_workspace

VARIABLE = "WEARCAST_DATABASE_URL"
DATA = DataSettings(fleet="q.sql")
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
    export = long(plant, random)[0]
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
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
        connection.exec_driver_sql(statement, execution_options={"no_parameters": True})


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
    mistakes = {
        "SELECT * FROM reading": "reading",
        "SELECT * FROM readings WHERE 1 = 0": "no rows",
        "DELETE FROM readings": "must hold one query",
        "SELECT * FROM readings; COMMIT; DELETE FROM readings": "must hold one query",
        "WITH gone AS (DELETE FROM readings RETURNING *) SELECT * FROM gone": "failed on the database",
        "-- nothing": "must hold one query",
    }
    for text, message in mistakes.items():
        (tmp_path / "other.sql").write_text(text)
        with pytest.raises(InputError, match=message):
            dataset_of(tmp_path / "other.sql")
        if "DELETE" in text:  # the small tables are fetched by the query as it stands
            with pytest.raises(InputError, match=message):
                dataset_of(tmp_path / "readings.sql", events=tmp_path / "other.sql")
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
    assert (
        len(
            list(
                fetched(
                    "q.sql", tmp_path, tmp_path / "m", DataSettings(fleet="q.sql", database="PLANT_DB")
                ).glob("*/*")
            )
        )
        > 9
    )


@pytest.fixture(params=["postgresql", "sqlite"])
def database(request, tmp_path, monkeypatch):
    """Runs statements, on a database with no table `t` or `o`."""
    is_postgres = request.param == "postgresql"
    url = request.getfixturevalue("postgres").url if is_postgres else f"sqlite:///{tmp_path}/plant.db"
    monkeypatch.setenv(VARIABLE, url)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)

    def run_all(*statements):
        for statement in statements:
            execute(engine, statement)

    run_all("DROP TABLE IF EXISTS t", "DROP TABLE IF EXISTS o")
    return run_all


def sql_file(folder, text, name="q.sql"):
    (folder / name).write_text(text)
    return folder / name


def test_a_counter_that_restarts_is_read_in_the_order_of_the_query(database, tmp_path):
    rows = [f"({k}, 'P', {hours}, {k})" for k, hours in enumerate([10, 20, 30, 10, 20, 10])]
    database(
        "CREATE TABLE t (serial int, asset text, hours int, rms float)",
        f"INSERT INTO t VALUES {', '.join(reversed(rows))}",
        "CREATE TABLE o (serial int, asset text, event text, hours int)",
        "INSERT INTO o VALUES (2, 'P', 'replaced', 25), (1, 'P', 'renewed', 35)",
    )
    readings = sql_file(tmp_path, "SELECT asset, hours, rms FROM t ORDER BY serial")
    orders = sql_file(tmp_path, "SELECT asset, event, hours FROM o ORDER BY serial", "o.sql")
    dataset = dataset_of(readings, events=orders)
    assert list(ends(dataset.history).values()) == [("suspended", 10), ("failed", 35), ("suspended", 25)]
    assert [list(life.sensors["rms"]) for life in dataset.fleet] == [[5]]

    def mirrored():
        warnings = []
        folder = fetched(readings, tmp_path, tmp_path / "mirror", DATA, warn=warnings.append)
        return list(pd.read_parquet(folder)["rms"]), warnings

    assert mirrored() == ([0, 1, 2, 3, 4, 5], [])
    database("UPDATE t SET serial = -1 WHERE serial = 5")  # the same rows in another order
    assert mirrored() == ([5, 0, 1, 2, 3, 4], [])
    sql_file(tmp_path, "SELECT asset, hours, rms FROM t")
    assert "has no ORDER BY" in mirrored()[1][0]


def test_rows_keep_their_order_within_a_slice_of_dates(database, tmp_path):
    """The order alone tells the two halves of the hour that repeats in autumn."""
    times = ["10-27 02:00", "10-27 02:30", "10-27 02:00", "10-27 02:30", "11-15 00:00"]
    rows = [f"('P', '2024-{time}', {k})" for k, time in enumerate(times)]
    database(
        "CREATE TABLE t (asset text, date timestamp, rms float)",
        f"INSERT INTO t VALUES {', '.join(reversed(rows))}",
    )
    readings = sql_file(tmp_path, "SELECT * FROM t ORDER BY rms")
    slices = sorted(fetched(readings, tmp_path, tmp_path / "mirror", DATA).glob("*/*"))
    assert [list(pd.read_parquet(path)["rms"]) for path in slices] == [[0, 1, 2, 3], [4]]


def test_typed_numbers_are_not_read_as_text(database, tmp_path):
    database(
        "CREATE TABLE t (asset numeric(18, 0), hours numeric(8, 3), wear numeric(6, 3), heat text)",
        "INSERT INTO t VALUES (900719925474099301, 1, 1.825, '20,5'), (900719925474099301, 2, 2.125, '21,5')",
    )
    for options in ({}, {"decimal": ","}):
        (found,) = dataset_of(sql_file(tmp_path, "SELECT * FROM t"), **options).fleet
        assert (found.name, list(found.time)) == ("900719925474099301", [1, 2])
        assert (list(found.wear), list(found.sensors["heat"])) == ([1.825, 2.125], [20.5, 21.5])


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_numbers_among_words_stay_exact_and_a_wide_table_is_hashed(database, tmp_path):
    database(
        f"CREATE TABLE t (asset, date, rms, {', '.join(f's{k}' for k in range(250))})",
        "INSERT INTO t (asset, date, rms) VALUES "
        "('P', '2024-01-01', 1.825), ('P', '2024-01-02', 'NaN'), ('P', '2024-01-03', -2.125)",
    )
    query = sql_file(tmp_path, "SELECT * FROM t")
    rms = dataset_of(query, decimal=",").fleet[0].sensors["rms"]
    assert list(rms[np.isfinite(rms)]) == [1.825, -2.125]
    for value in (1, 2):
        database(f"UPDATE t SET s249 = {value}")
        mirror = fetched(query, tmp_path, tmp_path / "mirror", DATA)
        assert set(pd.read_parquet(mirror)["s249"]) == {value}


@pytest.mark.parametrize(
    "text",
    [
        f"SELECT * FROM t;\n{'-' * 60}\n-- the end\n",
        f"/* it's a; note */\nSELECT * FROM t WHERE asset <> ';';\n{'-' * 60}\n/* done */ ;",
        "\ufeff;WITH u AS (SELECT * FROM t)\r\nSELECT * FROM u -- 100%; all\r\n",
    ],
    ids=["dashes", "block comments", "Windows"],
)
def test_comments_and_semicolons_may_stand_anywhere(database, tmp_path, text):
    database(
        'CREATE TABLE t (asset text, hours int, "load %" float)',
        "INSERT INTO t VALUES ('P', 1, 5), ('P', 2, 6)",
    )
    assert list(dataset_of(sql_file(tmp_path, text)).fleet[0].time) == [1, 2]


def test_a_url_is_taken_as_hosts_write_it_or_its_mistake_is_named(postgres, tmp_path, monkeypatch):
    query = sql_file(tmp_path, "SELECT 'P' AS asset, 1 AS hours, 2.5 AS wear")
    rest = postgres.url.partition("://")[2]
    for scheme in ("postgres", "postgresql", "postgres+psycopg"):
        monkeypatch.setenv(VARIABLE, f"{scheme}://{rest}")
        assert list(dataset_of(query).fleet[0].wear) == [2.5]
    mistakes = {
        f"postgre://{rest}": "SQLAlchemy does not know",
        f"postgresql+nothing://{rest}": "SQLAlchemy does not know",
        f"postgresql+pg8000://{rest}": "needs the driver pg8000",
        f"jdbc:postgresql://{rest}": "is no SQLAlchemy URL",
        f"sqlite:///{query}?timeout=long": "cannot be used",
    }
    for url, message in mistakes.items():
        monkeypatch.setenv(VARIABLE, url)
        with pytest.raises(InputError, match=message) as mistake:
            dataset_of(query)
        assert PASSWORD not in str(mistake.value)
    monkeypatch.setenv(VARIABLE, postgres.url)
    with pytest.raises(InputError, match="2 columns named 'hours'"):
        dataset_of(sql_file(tmp_path, "SELECT 1 AS hours, 2 AS hours"))


class OtherDialect(SQLiteDialect_pysqlite):
    name = "other"
    supports_statement_cache = True


def test_any_other_database_gets_the_query_once_and_as_it_was_written(tmp_path, monkeypatch):
    monkeypatch.setitem(registry.impls, "other", lambda: OtherDialect)
    monkeypatch.setenv(VARIABLE, f"other:///{tmp_path}/plant.db")
    sent = []

    def traced(*arguments, **options):
        connection = sqlite3.Connection(*arguments, **options)
        connection.set_trace_callback(sent.append)
        return connection

    monkeypatch.setattr(sqlite3.dbapi2, "connect", traced)
    text = "WITH t (asset, hours, wear) AS (VALUES ('P', 1, 0.5), ('P', 2, 0.7)) SELECT * FROM t ORDER BY 2"
    assert list(dataset_of(sql_file(tmp_path, text + ";")).fleet[0].wear) == [0.5, 0.7]
    assert [statement for statement in sent if not statement.startswith("PRAGMA")] == [text]
