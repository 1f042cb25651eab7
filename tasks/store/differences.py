"""The rows that came and went between two versions of a file, as SQL. Rows are compared by their hashes."""

from contextlib import suppress
from pathlib import Path

import duckdb

from wearcast.tasks.store.parquet import among, scan

ROW = '"journal row"'  # a name that no sensor has
MOST_NAMED = 5000  # assets in one query


def changed_lives(connection: duckdb.DuckDBPyConnection, old: Path, new: Path) -> set[str] | None:
    """Those whose records differ between two files of assets. None if most do, or it cannot tell."""
    query = f"""
        SELECT count(DISTINCT asset), bool_or(readings > 0 AND fingerprint IS NULL),
            list(DISTINCT asset) FILTER (copies = 1)
        FROM (SELECT *, count(*) AS copies FROM {scan([old, new])} GROUP BY ALL)"""
    with suppress(duckdb.Error):  # the copy is lost, or is the first release's and has no fingerprints
        ((lives, is_unsure, changed),) = connection.sql(query).fetchall()
        if not is_unsure and 2 * len(changed or ()) < lives:
            return set(changed or ())
    return None


def difference(old: Path, new: Path, assets: set[str] | None) -> str:
    """Each row, and then whether it came. Only the rows of `assets` are compared, if they are given."""
    how, rows = ("NOT MATERIALIZED", "true") if assets is None else ("MATERIALIZED", among("asset", assets))

    def only_in(one: str, other: str, came: bool) -> str:
        return f"""
            SELECT {ROW}.*, {came} FROM {one} AS {ROW}
            ANTI JOIN (SELECT hash({ROW}) AS digest FROM {other} AS {ROW}) AS other
            ON hash({ROW}) = other.digest"""

    return f"""
        WITH earlier AS {how} (FROM {scan(old)} WHERE {rows}), later AS {how} (FROM {scan(new)} WHERE {rows})
        {only_in("later", "earlier", True)} UNION ALL {only_in("earlier", "later", False)}"""


def difference_in_readings(connection: duckdb.DuckDBPyConnection, old: Path, new: Path) -> str:
    """The same for a whole fleet. Most assets have only gained later readings, which a sum can show."""
    connection.execute(f"""
        CREATE TEMP TABLE ends AS
        WITH earlier AS (
            SELECT asset, max(time) AS last, sum(hash({ROW})) AS total
            FROM {scan(old)} AS {ROW} GROUP BY asset
        ), later AS (
            SELECT earlier.asset, sum(hash({ROW})) AS total
            FROM {scan(new)} AS {ROW} JOIN earlier USING (asset) WHERE time <= earlier.last GROUP BY ALL
        )
        SELECT asset, last, earlier.total IS DISTINCT FROM later.total AS is_rewritten
        FROM earlier LEFT JOIN later USING (asset)""")
    rewritten = {name for (name,) in connection.sql("SELECT asset FROM ends WHERE is_rewritten").fetchall()}
    if len(rewritten) > MOST_NAMED:
        return difference(old, new, None)
    gained = f"""
        SELECT {ROW}.*, true FROM {scan(new)} AS {ROW} LEFT JOIN ends USING (asset)
        WHERE ends.last IS NULL OR (time > ends.last AND NOT ends.is_rewritten)"""
    return f"({gained}) UNION ALL ({difference(old, new, rewritten)})" if rewritten else gained
