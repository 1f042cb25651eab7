"""What changed since the last run."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

SEVERITY = {"ok": 0, "unknown": 1, "plan": 2, "urgent": 3, "failed": 4}
COMPARED = ["asset", "time", "rul_p05", "rul_p50", "rul_p95", "status", "model_version"]


@dataclass(frozen=True)
class Changes:
    """The tables keep the fleet's order. They hold today's columns, and the last run's with `_before`."""

    worse: pd.DataFrame
    better: pd.DataFrame
    moved: pd.DataFrame  # same status, but the expected failure has left the interval given last time
    alarmed: list[str]  # newly in alarm, and not among the worse
    new: list[str]
    ended: Mapping[str, str]  # how each life that left service ended
    with_new_readings: int
    models: list[tuple[str, str, str]]  # each kind whose model changed, with its version before and now


def changes_since(
    table: pd.DataFrame, earlier: pd.DataFrame | None, ended: Mapping[str, str]
) -> Changes | None:
    """None if there was no earlier run."""
    if earlier is None or earlier.empty:
        if not ended:
            return None
        earlier = table.head(0)
    last = earlier.drop_duplicates("asset", keep="last")
    before = last[COMPARED]
    both = table[[*COMPARED, *table.columns.intersection(["verdict"])]].merge(
        before, on="asset", suffixes=("", "_before")
    )
    step = both["status"].map(SEVERITY).astype(float) - both["status_before"].map(SEVERITY).astype(float)

    # Remaining life falls by itself as an asset ages. The age at failure is what should stand still.
    both["end"] = both["time"] + both["rul_p50"]
    both["end_before"] = both["time_before"] + both["rul_p50_before"]
    sooner = both["end"] < both["time_before"] + both["rul_p05_before"]
    later = both["end"] > both["time_before"] + both["rul_p95_before"]

    known = {*before["asset"].tolist(), *ended}
    kinds = table.set_index("asset")["kind"][both["asset"]] if "kind" in table else [""] * len(both)
    versions = zip(
        kinds, *(both[f"model_version{when}"].astype(str).tolist() for when in ("_before", "")), strict=True
    )
    return Changes(
        worse=both[step > 0],
        better=both[step < 0],
        moved=both[(step == 0) & (both["status"] != "failed") & (sooner | later)],
        alarmed=_newly_alarmed(table[~table["asset"].isin(both["asset"][step > 0])], last),
        new=[name for name in table["asset"].tolist() if name not in known],
        ended=ended,
        with_new_readings=int((both["time"] > both["time_before"]).sum()),
        models=sorted({(kind, old, new) for kind, old, new in versions if old and new and old != new}),
    )


def _newly_alarmed(table: pd.DataFrame, last: pd.DataFrame) -> list[str]:
    if "condition" not in table or "condition" not in last:
        return []
    calm = last["asset"][last["condition"].notna() & (last["condition"] != "alarm")]
    return table["asset"][(table["condition"] == "alarm") & table["asset"].isin(calm)].tolist()
