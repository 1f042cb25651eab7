"""The rows of the benchmark: what is compared, the target, and the check that the answers agree."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import commands
import numpy as np
from harness import Bench, Result, command, ours, peer
from jobs.fleet import THRESHOLD, wear_table
from jobs.power_law import READING_NOISE
from table import Line, faster, in_time, memory, number, within


def _same(first: Result, second: Result, tolerance: float) -> tuple[str, bool]:
    if np.shape(first.answer) != np.shape(second.answer):
        return "answers differ in number", False
    gap = np.max(np.abs(np.subtract(first.answer, second.answer)) / (1 + np.abs(second.answer)))
    return f"answers within {gap:.0e}" if gap else "answers identical", gap <= tolerance


def filtering(bench: Bench) -> Iterator[Line]:
    for particles, over_progpy in ((1000, 40), (10_000, 20)):
        own = ours("power_law.wearcast_filter", particles=particles)
        for name, times in (("ProgPy", over_progpy), ("particles", 3)):
            other = peer(f"power_law.{name.lower()}_filter", particles=particles)
            gap = np.sqrt(np.mean(np.subtract(own.answer, other.answer) ** 2)) / READING_NOISE
            check = f"filtered wear differs by {gap:.1%} of the noise", gap < 0.1
            yield faster(f"Filter, {particles:,} particles, against {name}", own, other, times, check)


def rul(bench: Bench) -> Iterator[Line]:
    own = ours("power_law.wearcast_rul", paths=1000)
    other = peer("power_law.progpy_rul", paths=1000)
    steps, their_steps = (np.quantile(result.answer, [0.05, 0.5, 0.95]) for result in (own, other))
    text = f"median {steps[1]:.0f} and {their_steps[1]:.0f} steps"
    check = text, np.allclose(steps, their_steps, rtol=0.05)
    yield faster("RUL of 1,000 paths, against ProgPy", own, other, 1000, check)


def em(bench: Bench) -> Iterator[Line]:
    own = ours("em.wearcast_em")
    other = peer("em.pykalman_em")
    yield faster("EM iteration, against pykalman", own, other, 300, _same(own, other, 1e-7))


def features(bench: Bench) -> Iterator[Line]:
    own = ours("features.wearcast_six", windows=1000)
    other = peer("features.tsfel_six", windows=1000)
    yield faster("Six features of 1,000 windows, against tsfel", own, other, 100, _same(own, other, 1e-10))


def femto(bench: Bench) -> Iterator[Line]:
    own, other = (ours(f"features.{name}_femto", folder=bench.femto) for name in ("wearcast", "pyarrow"))
    work = f"{len(own.answer):,} FEMTO files to features, against a pyarrow read"
    yield within(work, own, other, 1.5, _same(own, other, 1e-10))
    lean = ours("features.pyarrow_femto", folder=bench.femto, columns=["f4", "f5"])
    work = "The same, against a read that converts the two signal columns only"
    yield replace(within(work, own, lean, 1.5, _same(own, lean, 1e-10)), target="", met=None)


def gru(bench: Bench) -> Iterator[Line]:
    network, plain = (ours("fleet.filter_screws", method=method) for method in ("mc-gru-pf", "pf"))
    text = f"wear is off by {network.answer:.1f} and {plain.answer:.1f} µm of 40"
    check = text, max(network.answer, plain.answer) < 6
    yield within("`mc-gru-pf` against `pf`, per particle and reading", network, plain, 3, check)


def cores(bench: Bench) -> Iterator[Line]:
    assets = bench.size(500)
    two, one = (ours("fleet.forecast", cores=count, assets=assets, threads=count) for count in (2, 1))
    yield faster(f"Two cores against one, {assets:,} assets", two, one, 1.7, _same(two, one, 0))


def update(bench: Bench) -> Iterator[Line]:
    long = ours("fleet.one_more_reading", assets=bench.size(200), long=3000, short=300)
    short = replace(long, seconds=long.answer["short"])
    check = "same forecast as from scratch", long.answer["same"]
    yield within("Filtering one new reading after 3,000, against after 300", long, short, 1.2, check)


def raw(bench: Bench) -> Iterator[Line]:
    tenfold, once = (
        ours(
            "workspace.extract_copies",
            cores=2,
            folder=bench.scratch / f"raw-{n}",
            femto=bench.femto,
            copies=n,
        )
        for n in (10, 1)
    )
    check = "every file extracted", (tenfold.answer, once.answer) == (10, 1)
    yield within("Ten times the raw data, time", tenfold, once, 11, check)
    growth = tenfold.megabytes / once.megabytes
    measured = f"{number(growth)} times as much"
    yield Line("The same, memory", measured, "at most 1.5", growth <= 1.5, memory(tenfold, once))


def historian(bench: Bench) -> Iterator[Line]:
    for form, job in (("csv", "read_at_once"), ("parquet", "read_into_workspace")):
        results = []
        for rows in (bench.size(5_000_000), bench.size(50_000_000)):
            with TemporaryDirectory(dir=bench.scratch) as folder:
                ours("historian.write_export", folder=folder, rows=rows, form=form)
                results.append(ours(f"historian.{job}", cores=2, folder=folder, form=form))
        small, large = results
        gap = max(small.answer, large.answer)
        work = f"{rows:,} rows of a historian's {form}, {job.replace('_', ' ')}, against a tenth of them"
        yield within(work, large, small, 11, (f"hourly medians within {gap:.0e}", gap < 1e-9))
        megabytes = f"{large.megabytes:,.0f} MB"
        yield Line("The same, memory", megabytes, "under 2,000 MB", large.megabytes < 2000)


def startup(bench: Bench) -> Iterator[Line]:
    def usual(*arguments: str | Path) -> Result:
        command(*arguments)
        return commands.typical([command(*arguments) for _ in range(5)])

    history = bench.scratch / "history.csv"
    assets = bench.scratch / "fleet.csv"
    wear_table(10, 100, whole_lives=True).to_csv(history, index=False)
    wear_table(10, 100).to_csv(assets, index=False)
    yield in_time("`--help`", usual("--help"), 0.3)
    predicted = usual(
        "predict", assets, "--history", history, "--method", "pf", "--threshold", str(THRESHOLD)
    )
    yield in_time("`predict --method pf`, 10 assets", predicted, 3)


ROWS: dict[str, Callable[[Bench], Iterator[Line]]] = {
    row.__name__: row
    for row in (
        filtering,
        rul,
        em,
        features,
        femto,
        gru,
        cores,
        update,
        raw,
        historian,
        startup,
        commands.predict,
        commands.auto,
        commands.hourly,
        commands.files,
        commands.large,
        commands.years,
        commands.run,
    )
}
