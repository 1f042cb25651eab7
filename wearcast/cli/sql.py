"""`wearcast sql`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wearcast.cli._one_shot import check_outputs

EXAMPLES = """\b
Examples:
  wearcast sql "SELECT feature, score, reason FROM feature_scores LIMIT 5"
  wearcast sql "SELECT asset, time, rul_p50, model_version FROM forecasts" --out log.csv
  wearcast sql "SELECT * FROM fleet" --out fleet.parquet
  wearcast sql "SHOW TABLES"
"""
MOST_SHOWN = 1000


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(sql)


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(help="In DuckDB's SQL.")],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write CSV, or Parquet if FILE ends in .parquet; `-` is standard output."
        ),
    ] = None,
) -> None:
    """Query the warehouse: fleet, assets, readings, forecasts, forecast_scores and more."""
    check_outputs([Path(out) if out else None], [], may_be=".parquet")

    import duckdb

    from wearcast.models.core.errors import InputError
    from wearcast.tasks.core.files import replacing
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import print_remark, print_table
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.store.warehouse import ask
    from wearcast.tasks.store.workspace import Workspace

    workspace = Workspace.open(context.obj)
    if workspace.simulated:
        print_remark("These data are simulated.")

    def question(connection: duckdb.DuckDBPyConnection) -> Any:
        kinds = {statement.type for statement in connection.extract_statements(query)}
        if not kinds or kinds - {duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN}:
            raise InputError("The warehouse is for reading: give a query that returns rows, such as SELECT.")
        answer = connection.sql(query)
        if out and out.lower().endswith(".parquet"):
            with replacing(Path(out)) as temporary:  # streamed, and with the query's own types
                answer.write_parquet(str(temporary), compression="zstd", use_tmp_file=False)
            return None
        return (answer if out else answer.limit(MOST_SHOWN + 1)).df()

    try:
        with working("Querying"):
            rows = ask(workspace, question)
    except duckdb.Error as cause:
        raise InputError(f"{cause}\n`wearcast sql 'SHOW TABLES'` lists the tables.") from None
    if rows is None:
        return
    if out:
        write_csv(rows, out)
        return
    print_table(rows.head(MOST_SHOWN))
    if len(rows) > MOST_SHOWN:
        print_remark(f"Only the first {MOST_SHOWN:,} rows are shown. For all of them, use --out.")
