"""A connection to the database that an environment variable names. No message holds its URL or password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import sqlalchemy
from sqlalchemy.exc import NoSuchModuleError, SQLAlchemyError

from wearcast.models.core.errors import InputError

SECONDS_TO_CONNECT = 10
EXAMPLE_URL = "postgresql://user:password@host/plant"


@contextmanager
def connect(query_file: Path, variable: str) -> Iterator[sqlalchemy.Connection]:
    """One transaction, which is never committed. On PostgreSQL and SQLite it is a read-only snapshot."""
    url = _url(query_file, variable)
    engine = _engine(url, variable)
    try:
        with engine.connect() as connection:
            connection.execution_options(no_parameters=True)
            if engine.name == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            elif engine.name == "sqlite":
                connection.exec_driver_sql("PRAGMA query_only = 1")
                connection.exec_driver_sql("BEGIN")
            yield connection
    except SQLAlchemyError as cause:
        raise InputError(
            f"The query in {query_file} failed on the database in ${variable}: {_redacted(cause, url)}."
        ) from None


def _url(query_file: Path, variable: str) -> sqlalchemy.URL:
    if not os.environ.get(variable):
        raise InputError(
            f"{query_file} needs a database. Put its SQLAlchemy URL in the environment variable {variable}."
        )
    try:
        url = sqlalchemy.make_url(os.environ[variable].strip())
    except (SQLAlchemyError, ValueError):
        raise InputError(f"${variable} is no SQLAlchemy URL, such as {EXAMPLE_URL}.") from None
    backend, plus, driver = url.drivername.lower().partition("+")
    if backend == "postgres":  # as libpq and most hosts write it
        backend = "postgresql"
    if backend == "postgresql" and not driver and find_spec("psycopg"):
        # SQLAlchemy 2.0 would look for psycopg2
        plus = "+"
        driver = "psycopg"
    if backend == "sqlite" and "uri" not in url.query and not Path(url.database or "").is_file():
        raise InputError(f"The SQLite file in ${variable} does not exist: {url.database}.")
    if "@" in (url.host or ""):
        raise InputError(f"The password in ${variable} holds an @. Write it as %40.")
    return url.set(drivername=backend + plus + driver)


def _engine(url: sqlalchemy.URL, variable: str) -> sqlalchemy.Engine:
    try:
        if url.get_driver_name().startswith("psycopg") and "connect_timeout" not in url.query:
            url = url.update_query_dict({"connect_timeout": str(SECONDS_TO_CONNECT)})
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except NoSuchModuleError:
        raise InputError(
            f"${variable} begins with {url.drivername}://, which SQLAlchemy does not know. Correct it, as in "
            f"{EXAMPLE_URL}, or install the package with that database's SQLAlchemy dialect."
        ) from None
    except ImportError as cause:
        is_postgresql = url.get_backend_name() == "postgresql"
        remedy = (
            "Install wearcast with its extra `postgresql`, and begin the URL with postgresql://."
            if is_postgresql
            else "Install it."
        )
        raise InputError(f"The database in ${variable} needs the driver {cause.name}. {remedy}") from None
    except (SQLAlchemyError, ValueError, TypeError) as cause:
        raise InputError(f"The URL in ${variable} cannot be used: {_redacted(cause, url)}.") from None


def _redacted(cause: Exception, url: sqlalchemy.URL) -> str:
    """An option of the URL may be a secret too."""
    message = " ".join(str(getattr(cause, "orig", None) or cause).split())
    options = [value for values in url.normalized_query.values() for value in values]
    for secret in filter(None, [url.password, *options]):
        message = message.replace(secret, "***")
    return message[:300].rstrip(".")
