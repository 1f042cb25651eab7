"""Hu, Zhang, Liu and Lu 2018 on the PHM 2010 cutters: forecasts from six origins, counted from cut 125."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import BAND, quantiles
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import FilterOptions
from wearcast.models.core.options.papers import HuOptions
from wearcast.models.laws.wiener import DRIFT, SCALE, SHAPE, WEAR
from wearcast.models.methods.wiener_smc import fit_wiener_smc
from wearcast.models.preparation.fitting import prepare
from wearcast.tasks.reproduce.cutters import THRESHOLD, as_in_papers, failure_cut, read_cutters
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, draw_band, panels

FIRST_CUT = 125
ORIGINS = (35, 55, 75, 95, 115, 135)
ZONE_SD = 1.5  # µm
PAPER_PARTICLES = 30
AHEAD = np.arange(1.0, 1501)  # cuts
PROTOCOLS = {
    "paper": f"{PAPER_PARTICLES} particles, and a prior from the cutter's own wear up to the origin",
    "fleet prior": "the defaults: 1000 particles, and a prior from the other two cutters",
    "sensors only": "as 'fleet prior', but with sensors and no wear. The published wear is smooth enough to "
    "have been interpolated between inspections, so a filter that reads it may be reading the future",
}


@dataclass(frozen=True)
class Trial:
    row: dict[str, Any]
    paths: Floats  # (AHEAD, particles), in µm
    passage: Floats  # cuts


def run(data: Path | None, quick: bool) -> Iterator[Finding]:
    cutters = [_from_first_cut(life) for life in read_cutters(data)]
    protocols = [
        name for name in PROTOCOLS if name != "sensors only" or all(life.sensors for life in cutters)
    ]
    rows = []
    for protocol in protocols:
        for cutter in cutters[: 1 if quick else None]:
            others = [other for other in cutters if other is not cutter]
            trials = [_trial(protocol, cutter, others, k) for k in ORIGINS if k < failure_cut(cutter)]
            rows += [trial.row for trial in trials]
            yield _plot(protocol, cutter, trials)
    frame = pd.DataFrame(rows)
    for protocol in protocols:
        part = frame[frame["protocol"] == protocol].drop(columns="protocol").round(3).to_dict("records")
        title = f"Tables 2 and 3: parameters and remaining life, protocol '{protocol}'"
        yield Table(protocol.replace(" ", "_"), title, part, f"'{protocol}': {PROTOCOLS[protocol]}.")
    yield (
        "Wear is the worst flute's, drift is in µm per cut, and diffusion in µm per √cut. zone_rul is the "
        "paper's estimate: the mean time over all visits of paths to the hazard zone. Origins after a "
        "cutter's failure are left out. The paper's own Tables 2 and 3 were not available to compare with; "
        "it uses c1 alone."
    )
    yield _summary(frame)


def _from_first_cut(life: Life) -> Life:
    later = life.rows(life.time >= FIRST_CUT)
    return replace(later, time=later.time - FIRST_CUT)


def _trial(protocol: str, cutter: Life, others: list[Life], origin: int) -> Trial:
    seen = cutter.until(origin)
    offline = protocol == "sensors only"
    if not offline:
        seen = replace(seen, sensors={})
        others = [replace(other, sensors={}) for other in others]
    options = Options("wiener-smc", THRESHOLD, hu=HuOptions(zone_sd=ZONE_SD))
    if protocol == "paper":
        options = replace(options, filter=FilterOptions(PAPER_PARTICLES))
        others = [seen]
    preparation, training = prepare(others, options, offline)
    method = fit_wiener_smc(training)
    scale = training.scale
    if protocol == "paper":
        method = replace(method, misfit=0.0)
    state, _ = method.update(
        None, as_in_papers(preparation).apply(seen.without_wear() if offline else seen)[0], origin
    )
    cloud = method.sample(state, origin)
    paths = scale.user_wear(method.project(state, AHEAD / scale.time_unit, origin)[:, WEAR])
    passage = method.passage(state, cloud.copy(), origin) * scale.time_unit
    visits = (np.abs(paths - THRESHOLD) <= method.zone * scale.wear_span).sum(axis=1)
    end = failure_cut(cutter)
    at_end = paths[round(end - origin) - 1]
    row = {
        "protocol": protocol,
        "cutter": cutter.name,
        "origin": origin,
        "drift": cloud[DRIFT].mean() * scale.wear_span / scale.time_unit,
        "diffusion": np.sqrt(np.mean(cloud[SCALE] / (cloud[SHAPE] - 1)) / scale.time_unit) * scale.wear_span,
        "true_rul": end - origin,
        "zone_rul": visits @ AHEAD / visits.sum() if visits.any() else np.inf,
        **dict(zip(("rul_p05", "rul_p50", "rul_p95"), quantiles(passage, BAND), strict=True)),
        "in_mean_interval": bool(
            abs(at_end.mean() - THRESHOLD) <= 1.96 * at_end.std() / np.sqrt(len(at_end))
        ),
    }
    return Trial(row, paths, passage)


def _summary(frame: pd.DataFrame) -> Table:
    rows = [
        {
            "protocol": protocol,
            "forecasts": len(part),
            "median_error": (part["rul_p50"] - part["true_rul"]).abs().median(),
            "too_late": (part["rul_p50"] > part["true_rul"]).mean(),
            "coverage": part["true_rul"].between(part["rul_p05"], part["rul_p95"]).mean(),
            "mean_interval_coverage": part["in_mean_interval"].mean(),
        }
        for protocol, part in frame.groupby("protocol", sort=False)
    ]
    note = (
        "Errors in cuts. coverage is that of the 5 to 95% quantiles of remaining life. The last column is "
        "how often the paper's 95% interval, mean ± 1.96σ/√n, holds the true wear at failure: it is an "
        "interval for the mean."
    )
    return Table("summary", "Figure 10: forecast against true remaining life", rows, note)


def _plot(protocol: str, cutter: Life, trials: list[Trial]) -> Plot:
    figure, ((wear, density),) = panels(1, 2)
    last = 2 * failure_cut(cutter)
    for k, trial in enumerate(trials):
        origin = trial.row["origin"]
        colour = f"C{k}"
        shown = origin + AHEAD <= last
        draw_band(wear, origin + AHEAD[shown], np.quantile(trial.paths[shown], BAND, axis=1).T, "", colour)
        counts, edges = np.histogram(origin + trial.passage.clip(max=2 * last), np.arange(0, last, 5))
        density.stairs(counts / len(trial.passage) / 5, edges, color=colour, label=f"from {origin}")
    wear.plot(cutter.time, cutter.wear, "k")
    wear.axhspan(THRESHOLD - 1.96 * ZONE_SD, THRESHOLD + 1.96 * ZONE_SD, color="grey", alpha=0.4)
    wear.set(xlabel=f"cuts since {FIRST_CUT}", ylabel="wear, µm", ylim=(80, 190))
    density.axvline(failure_cut(cutter), color="k", label="failure")
    density.set(xlabel=f"cuts since {FIRST_CUT}", ylabel="density of failure time")
    density.legend(fontsize="small")
    name = f"forecasts_{protocol.replace(' ', '_')}_{cutter.name}"
    return Plot(name, f"Figures 8 and 9: {cutter.name}, protocol '{protocol}'", figure)
