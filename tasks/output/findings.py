"""What was understood of the user's records, in words, and whether it is enough to forecast from."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearcast.models.preparation.endings import endings
from wearcast.tasks.core.names import counted, listed, natural_key, quoted, setting
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.components import COMPONENT
from wearcast.tasks.dataset.dataset import Dataset, Kind
from wearcast.tasks.readers.clock import timestamp

FEW = 3  # failures, from which a spread of lives shows
ENOUGH = 10  # failures, from which intervals can be checked
WIDTH = 64
MACHINES_SHOWN = 30
ENDS = {"failed": "X", "suspended": "|", "in service": ">"}


def how_it_was_read(dataset: Dataset) -> list[str]:
    """A line for each source, and one for what was settled for both."""
    lines = []
    for origin, choices in dataset.choices.items():
        own = [asset for asset in dataset.summary.assets if asset.origin == origin]
        sizes = [
            counted(len({one.key for one in own}), "asset"),
            counted(_readings(own), "reading"),
        ]
        label = "Readings" if dataset.history and dataset.plan.sides.is_one_table else origin.capitalize()
        lines.append(
            "; ".join([f"{label}: {', '.join(sizes)}", *(f"{k} from {v}" for k, v in choices.items())]) + "."
        )
    if settled := "; ".join(f"{role} from {choice}" for role, choice in dataset.plan.choices.items()):
        lines.append(f"{settled[0].upper()}{settled[1:]}.")
    return lines


def _readings(lives: Sequence[Asset]) -> int:
    """The components of a machine share its readings."""
    by_part: Counter[tuple[tuple[str, str], str]] = Counter()
    for life in lives:
        by_part[life.key, life.name_in_files] += life.readings
    by_machine: dict[tuple[str, str], int] = {}
    for (key, _), count in by_part.items():
        by_machine[key] = max(by_machine.get(key, 0), count)
    return sum(by_machine.values())


def life_table(dataset: Dataset) -> pd.DataFrame:
    """A row for each life. A life with no recorded end fails where a model would take it to."""
    found: dict[str, tuple[float, bool]] = {}
    for kind in (kind for kind in dataset.kinds.values() if kind.history):
        ends, failed = endings(kind.history, kind.options.threshold)
        found |= {
            life.name: end for life, end in zip(kind.history, zip(ends, failed, strict=True), strict=True)
        }

    def row(asset: Asset) -> dict[str, object]:
        age = asset.last_time
        outcome = "in service"
        if asset.problem or not asset.readings:
            outcome = "set aside"
        elif asset.role == "history":
            age = found[asset.asset][0]
            outcome = "failed" if found[asset.asset][1] else "suspended"
        age = np.nan if age is None else age
        span = [asset.zero, asset.file_time(age) if age >= 0 else np.nan]
        zone = dataset.plan.data.timezone
        start, end = (
            span
            if asset.clock == "age"
            else (timestamp(t, asset.clock, zone) if t == t else pd.NaT for t in span)
        )
        return {
            "asset": asset.name_in_files,
            "life": asset.life,
            "source": asset.origin,
            "kind": asset.kind,
            "outcome": outcome,
            "age": age,
            "start": start,
            "end": end,
            "readings": asset.readings,
            "mode": asset.mode,
            "note": asset.problem or asset.note,
        }

    assets = sorted(
        (asset for asset in dataset.summary.assets if not asset.is_down),
        key=lambda one: (one.origin != "history", natural_key(one.name_in_files), one.life),
    )
    return pd.DataFrame(map(row, assets))


def overview(dataset: Dataset, lives: pd.DataFrame) -> list[str]:
    """What `life_table` and the dataset hold, counted."""
    outcomes = Counter(lives["outcome"])
    summary = dataset.summary
    shares = ", ".join(
        f"{outcomes[name]:,} {name}" for name in (*ENDS, "set aside") if outcomes[name] or name in ENDS
    )
    lines = [*how_it_was_read(dataset), f"{counted(len(lives), 'life', 'lives')}: {shares}."]
    if len(modes := lives.loc[lives["outcome"] == "failed", "mode"].value_counts()):
        named = ", ".join(f"{quoted(mode)} {count:,}" for mode, count in modes.head(8).items())
        lines.append(f"Failure modes: {named}.")
    for name, kind in dataset.kinds.items():
        own = kind.history or kind.fleet
        of = f" of {quoted(name)}" if name else ""
        sensors = sorted({name for life in own for name, v in life.sensors.items() if not np.isnan(v).all()})
        regimes = sorted({name for life in own for name in life.regimes})
        words = sorted({name for life in own for name in life.attributes} - {*regimes, COMPONENT})
        wear = "is measured in history only" if kind.wear_is_offline else "is measured"
        wear = wear if any(np.isfinite(life.wear).any() for life in own) else "is not measured"
        attributes = f" Attributes: {listed(words)}." if words else ""
        attributes += f" Words that change within a life: {listed(regimes)}." if regimes else ""
        lines.append(f"Sensors{of}: {listed(sensors, 12) or 'none'}. Wear {wear}.{attributes}")
    if summary.gaps:
        lines.append(
            f"{counted(sum(summary.gaps.values()), 'long gap')} between readings, in {listed(summary.gaps)}."
        )
    if summary.set_aside:
        lines.append(
            "Readings set aside or joined: "
            f"{', '.join(f'{n:,} {cause}' for cause, n in summary.set_aside.items())}."
        )
    if down := [asset.asset for asset in dataset.assets("fleet") if asset.is_down]:
        lines.append(f"Failed, with no new part on record: {listed(down, 12)}.")
    for asset in [asset for asset in dataset.assets("fleet") if asset.open_orders][:MACHINES_SHOWN]:
        lines.append(f"Open for {quoted(asset.asset)}: {'; '.join(asset.open_orders or ())}.")
    lost = [asset for asset in dataset.assets("fleet") if asset.problem]
    return lines + [f"No forecast for {quoted(asset.asset)}: {asset.problem}." for asset in lost[:5]]


def verdicts(dataset: Dataset, lives: pd.DataFrame) -> list[tuple[bool, str]]:
    """For each kind, whether it can be forecast, and how well."""
    failed = Counter(lives.loc[lives["outcome"] == "failed", "kind"].fillna(""))
    found = {name: _verdict(kind, failed[name]) for name, kind in dataset.kinds.items()}
    return [(ok, f"{name}: {words}" if name else words) for name, (ok, words) in found.items()]


def _verdict(kind: Kind, failures: int) -> tuple[bool, str]:
    if not failures and kind.options.threshold is None:
        return False, (
            "Not enough to forecast from: no life has failed, and there is no threshold. Give lives that "
            f"ended with --history or {setting('events')}, or a wear column and its --threshold. "
            "Until then, `wearcast watch` or a workspace tells which assets have changed."
        )
    if not failures:
        return (
            True,
            "Enough to follow the wear to its threshold, but no life has failed, so that cannot be checked.",
        )
    count = counted(failures, "failure")
    if failures < FEW:
        return True, f"Barely enough to forecast from: with {count}, intervals will be very wide."
    if failures < ENOUGH:
        return True, f"Enough for a first forecast: with {count}, intervals will be wide and hard to check."
    return True, f"Enough to forecast from: {count}. `wearcast backtest` shows how well."


def timelines(lives: pd.DataFrame) -> list[dict[str, pd.DataFrame]]:
    """The lives of each machine that can be drawn, in a group for each clock."""
    groups: dict[bool, dict[str, pd.DataFrame]] = defaultdict(dict)
    for (_, name), own in lives[lives["outcome"] != "set aside"].groupby(["source", "asset"], sort=False):
        group = groups[isinstance(own["start"].iloc[0], pd.Timestamp)]
        group[f"{name} (fleet)" if name in group else str(name)] = own
    return list(groups.values())


def lives_in_letters(lives: pd.DataFrame) -> list[str]:
    """A line for each machine, on which time runs from left to right."""
    lines = []
    for machines in timelines(lives):
        shown = dict(list(machines.items())[:MACHINES_SHOWN])
        times = [time for own in shown.values() for time in (*own["start"], *own["end"])]
        first = min(times, key=_seconds)
        last = max(times, key=_seconds)
        margin = min(max(map(len, shown)), 24)
        for name, own in shown.items():
            lines.append(f"{name[:margin]:<{margin}}  {_bar(own, _seconds(first), _seconds(last))}".rstrip())
        left, right = (f"{t:%Y-%m-%d}" if isinstance(t, pd.Timestamp) else f"{t:.6g}" for t in (first, last))
        lines.append(f"{'':<{margin}}  {left}{right:>{WIDTH - len(left)}}")
        if len(machines) > len(shown):
            lines.append(f"... and {len(machines) - len(shown):,} more.")
    return [*lines, ", ".join(f"{sign} {outcome}" for outcome, sign in ENDS.items())] if lines else []


def _seconds(time: pd.Timestamp | float) -> float:
    return time.timestamp() if isinstance(time, pd.Timestamp) else time


def _bar(lives: pd.DataFrame, first: float, last: float) -> str:
    def places(times: Sequence[pd.Timestamp | float]) -> list[int]:
        return [round((WIDTH - 1) * (_seconds(time) - first) / (last - first or 1)) for time in times]

    cells = [" "] * WIDTH
    for start, end in zip(places(lives["start"]), places(lives["end"]), strict=True):
        cells[start:end] = "-" * (end - start)
    for end, outcome in zip(places(lives["end"]), lives["outcome"], strict=True):
        cells[end] = ENDS[outcome]
    return "".join(cells)
