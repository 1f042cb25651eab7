"""Whole commands, as a user types them: today's beside the first release's, and at a larger size or age."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from harness import HERE, Bench, Result, command, first_release, ours
from jobs.fleet import THRESHOLD, wear_table
from table import Line, faster, memory, number, within

RAN = "", True
HOURS_IN_FIVE_YEARS = 43_830
FILES = 300


@dataclass(frozen=True)
class Plant:
    """A workspace on simulated files of its own."""

    root: Path
    release: Path | None = None  # today's by default

    @classmethod
    def trained(cls, root: Path, assets: int, release: Path | None = None, has_wear: bool = False) -> "Plant":
        """So far one asset has stood for the fleet, whose files are yet to be read."""
        plant = cls(root, release)
        model = f"{{method: pf, threshold: {THRESHOLD}}}" if has_wear else "{}"
        ours("plant.write_files", folder=root, assets=assets, has_wear=has_wear)
        (root / "params.yaml").write_text(
            f"data: {{history: history.parquet, fleet: fleet, settle_seconds: 0}}\nmodel: {model}\n"
        )
        (root / "fleet").rename(root / "waiting")
        (root / "fleet").mkdir()
        first = pd.read_parquet(root / "waiting/000.parquet").head(20)
        first.assign(asset="first").to_parquet(root / "fleet/first.parquet")
        plant.run("ingest", "extract", "select", "train", "register", "evaluate")
        shutil.rmtree(root / "fleet")
        (root / "waiting").rename(root / "fleet")
        return plant

    def run(self, *names: str) -> Result:
        return total(*(command("-C", self.root, name, release=self.release) for name in names))

    def deliver(self, readings: str) -> None:
        (self.root / "next" / readings).rename(self.root / "fleet" / readings)

    def table(self) -> pd.DataFrame:
        return pd.read_csv(self.root / "reports/fleet.csv", index_col="asset").sort_index()

    def checkpoint_bytes(self) -> int:
        return sum(path.stat().st_size for path in (self.root / ".wearcast/checkpoints").iterdir())


def total(*results: Result) -> Result:
    seconds = sum(one.seconds for one in results)
    megabytes = max(one.megabytes for one in results)
    return Result(seconds, megabytes, "".join(one.answer for one in results))


def typical(runs: list[Result]) -> Result:
    return Result(median(run.seconds for run in runs), max(run.megabytes for run in runs))


def filtered(result: Result, readings: int) -> tuple[str, bool]:
    (count,) = re.findall(r"Filtered ([\d,]+)", result.answer)
    return f"{count} readings filtered", int(count.replace(",", "")) == readings


def alike(now: Plant, then: Plant, assets: int) -> tuple[str, bool]:
    new, old = (plant.table()["rul_p50"] for plant in (now, then))
    agreement = new.corr(old, method="spearman")
    return f"ranks correlate by {agreement:.2f}", np.isfinite(new).sum() == assets and agreement > 0.9


def predict(bench: Bench) -> Iterator[Line]:
    examples = HERE.parent / "examples"
    arguments = [examples / "simulated_fleet.csv", "--history", examples / "simulated_history.csv"]
    arguments += ["--wear", "crack_mm", "--threshold", "20"]

    def timed(release: Path | None, kernels: str) -> Result:
        return command("predict", *arguments, release=release, NUMBA_CACHE_DIR=str(bench.scratch / kernels))

    command("compile", NUMBA_CACHE_DIR=str(bench.scratch / "installed"))
    sides = ((None, "installed"), (first_release(), "released"))
    first = [timed(*side) for side in sides]
    later = map(typical, zip(*([timed(*side) for side in sides] for _ in range(3)), strict=True))
    yield faster("`predict` on the example cracks", *later, 3, RAN)
    yield faster("The same, the first time after `make install`", *first, 2, RAN)
    yield faster("The same, without `wearcast compile`", timed(None, "empty"), first[1], None, RAN)


def auto(bench: Bench) -> Iterator[Line]:
    assets = bench.size(10_000)
    made = []
    for release in (None, first_release()):
        plant = Plant.trained(bench.scratch / f"auto-{bool(release)}", assets, release)
        made.append((plant, plant.run("train")))  # the first training may have had kernels to compile
    (now, training), (then, old_training) = made
    yield faster("`train` with its backtest, 50 lives", training, old_training, 3, RAN)
    scratch = now.run("evaluate")
    old_scratch = then.run("evaluate")
    work = f"`evaluate`, {assets:,} assets from scratch"
    yield faster(work, scratch, old_scratch, 3, alike(now, then, assets))
    new, old = (plant.checkpoint_bytes() / assets / 1000 for plant in (now, then))
    sizes = f"{number(new)} kB against {number(old)} kB"
    yield Line("The checkpoint of one asset", sizes, "at most 20", new <= 20)
    whole = total(scratch, now.run("report"))
    again = now.run("evaluate")
    yield faster("`evaluate` again, with nothing new", again, then.run("evaluate"), 12, filtered(again, 0))
    now.deliver("few.parquet")
    few = now.run("evaluate", "report")
    work = "New readings for 1% of the assets, `evaluate` and `report`, against both from scratch"
    yield within(work, few, whole, 0.1, filtered(few, max(assets // 100, 1)))


def hourly(bench: Bench) -> Iterator[Line]:
    assets = bench.size(10_000)
    results = []
    for release in (None, first_release()):
        plant = Plant.trained(bench.scratch / f"hourly-{bool(release)}", assets, release, has_wear=True)
        plant.run("evaluate")
        plant.deliver("all.parquet")
        results.append(plant.run("evaluate"))
    work = f"One new reading for each of {assets:,} assets, `pf`"
    yield faster(work, *results, 3, filtered(results[0], assets))


def files(bench: Bench) -> Iterator[Line]:
    assets = bench.size(1000)
    results = []
    readings = wear_table(assets, FILES + 2)
    for release in (None, first_release()):
        plant = Plant.trained(bench.scratch / f"files-{bool(release)}", 2, release, has_wear=True)
        (plant.root / "fleet/000.parquet").unlink()
        for hour, rows in readings.groupby(readings.groupby("asset").cumcount()):
            rows.to_parquet(plant.root / f"fleet/hour-{hour}.parquet", index=False)
            if hour >= FILES - 1:
                result = plant.run("evaluate")
        results.append(result)
    work = f"The same for {assets:,} assets whose {FILES} readings came as a file an hour"
    yield faster(work, *results, None, filtered(results[0], assets))


def large(bench: Bench) -> Iterator[Line]:
    few = bench.size(10_000)
    results = []
    for assets in (few, 10 * few):
        plant = Plant.trained(bench.scratch / f"large-{assets}", assets)
        results.append(plant.run("evaluate", "report"))
        forecast = int(np.isfinite(plant.table()["rul_p50"]).sum())
        plant.deliver("few.parquet")
        later = plant.run("evaluate", "report")
        shutil.rmtree(plant.root)
    small, big = results
    work = f"`evaluate` and `report` from scratch, {assets:,} assets against {few:,}"
    yield within(work, big, small, 11, (f"{forecast:,} forecasts", forecast == assets))
    yield Line("The same, memory", f"{memory(big)} MB", "under 3,000 MB", big.megabytes < 3000)
    work = f"New readings for 1% of the {assets:,}, against that run from scratch"
    yield within(work, later, big, 0.1, filtered(later, max(assets // 100, 1)))


def years(bench: Bench) -> Iterator[Line]:
    young = Plant.trained(bench.scratch / "young", 4, has_wear=True)
    young.run("evaluate")
    readings = pd.read_parquet(young.root / "next/all.parquet")

    def hour(plant: Plant, count: int) -> list[Result]:
        later = pd.concat(readings.assign(time=readings["time"] + k) for k in range(count))
        later.to_parquet(plant.root / "fleet/later.parquet", index=False)
        return [plant.run(name) for name in ("evaluate", "status", "report")]

    hour(young, 1)
    old = Plant(shutil.copytree(young.root, bench.scratch / "old", symlinks=True))
    rows = ours("years.age_log", folder=old.root, runs=bench.size(HOURS_IN_FIVE_YEARS)).answer
    rounds = [[hour(plant, count) for plant in (old, young)] for count in range(2, 7)]
    check = f"{rows:,} forecasts in the log, and the same table", old.table().equals(young.table())
    for k, name in enumerate(("evaluate", "status", "report")):
        then, now = (typical([one[side][k] for one in rounds]) for side in (0, 1))
        yield within(f"`{name}` on 4 assets after five years, against the first day", then, now, 1.3, check)


def run(bench: Bench) -> Iterator[Line]:
    def timed(name: str, release: Path | None) -> Result:
        command("init", bench.scratch / name, release=release)
        return command("-C", bench.scratch / name, "run", release=release)

    command("compile")
    timed("compiling", first_release())
    yield faster("The default `run`, compiled", timed("now", None), timed("then", first_release()), 2, RAN)
