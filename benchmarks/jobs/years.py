"""The log of a workspace as years of hourly runs would leave it."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jobs import Timed

RUNS_AT_A_TIME = 256


def age_log(folder: str, runs: int) -> Timed:
    """Repeats the newest run's rows in every journal, under later numbers, and compacts as a run does.

    The forecasts are given to history's lives, so that `status` has them all to score. Answers their number.
    """
    from wearcast.tasks.store.assets import read_assets
    from wearcast.tasks.store.forecast_log import compact_log, forecast_log
    from wearcast.tasks.store.journal import Journal
    from wearcast.tasks.store.parquet import write_table
    from wearcast.tasks.store.runs import INPUTS, RUN
    from wearcast.tasks.store.workspace import Workspace

    workspace = Workspace.open(folder)
    log = forecast_log(workspace)
    ended = [life.asset for life in read_assets(workspace, "history")]
    newest = log.newest()
    rng = np.random.default_rng(0)
    journals = [log, *(Journal(log.folder / "inputs" / name) for name in ("runs", *INPUTS))]
    patterns = [pq.read_table(journal.path_for(newest)).replace_schema_metadata() for journal in journals]
    whole = max(runs // RUNS_AT_A_TIME * RUNS_AT_A_TIME, newest + 2)  # the rest are written one by one
    starts = [newest + 1, *range(RUNS_AT_A_TIME, whole, RUNS_AT_A_TIME), *range(whole, runs + 1)]
    for first, stop in zip(starts, [*starts[1:], runs + 1], strict=True):
        for journal, pattern in zip(journals, patterns, strict=True):
            rows = pa.concat_tables([pattern] * (stop - first)).to_pandas()
            rows[RUN if RUN in rows else "run"] = np.repeat(range(first, stop), len(pattern))
            if journal is log:
                rows["asset"], rows["time"] = rng.choice(ended, len(rows)), rng.uniform(0, 500, len(rows))
                rows[["rul_p05", "rul_p50", "rul_p95"]] *= rng.lognormal(0, 0.2, (len(rows), 1))
            name = f"{first:08d}" + (f"-{stop - 1:08d}" if stop - first > 1 else "")
            table = pa.Table.from_pandas(rows, pattern.schema, preserve_index=False)
            write_table(journal.folder / f"{name}.parquet", table.replace_schema_metadata())
        compact_log(workspace)
    return 0.0, sum(pq.read_metadata(path).num_rows for path in log.files())
