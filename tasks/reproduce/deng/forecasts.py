"""Fig. 12: forecasts from 450 and from 250 of the paper's 550 hours, here the same shares of each life."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import cast

import numpy as np

from wearcast.models.core.forecast import P05, P50, P95, Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.laws.archard import ArchardLaw
from wearcast.models.measurement.curves import Curves
from wearcast.models.measurement.ensemble import look_up
from wearcast.models.methods.futures.autoregression import ArSeries
from wearcast.models.methods.futures.continued import ContinuedFilter, continue_filter
from wearcast.models.methods.mc_gru_pf import fit_archard_filter
from wearcast.models.preparation.training import Training
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.reproduce.cutters import as_in_papers
from wearcast.tasks.reproduce.deng.cases import Case
from wearcast.tasks.reproduce.deng.measurement import TABLE_6, Z_95
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, panels

TERMS = {"short": 450 / 550, "long": 250 / 550}
# The paper gives these forecasts as plots and words, with no numbers.
PAPER = {
    "mc-gru-pf": {"short": "best", "long": "best"},
    "lstm-pf": {"short": "early", "long": "early"},
    "ar-pf": {"short": "good", "long": "late"},
}
OWN = "own life"
HONEST = "other lives"
PAPER_PARTICLES = 100
COPIES = 9


def forecast_findings(case: Case) -> Iterator[Finding]:
    fitted = {(source, method): _fit(case, source, method) for source in (OWN, HONEST) for method in PAPER}
    fitted[HONEST, "age"] = _fit(case, HONEST, "age")
    yield _held_out_intervals(case, fitted[HONEST, "mc-gru-pf"])
    forecasts = {
        (source, term, method): [
            prognoser.forecast(life.without_wear().until(share * case.failures[life.name]))
            for prognoser, life in zip(prognosers, case.subjects, strict=True)
        ]
        for (term, share), ((source, method), prognosers) in product(TERMS.items(), fitted.items())
    }
    note = (
        "Error is the median forecast less the true remaining life: negative is early. Covered counts the "
        "90% intervals that held the truth. All three filters use the Archard law. 'Own life' is the paper's "
        "protocol and uses the future: each model has learned from the whole life that it forecasts, and "
        f"takes all assets to be alike; it has {PAPER_PARTICLES} particles, and forecast measurements count "
        "as evidence. 'Other lives' is honest, with the default filter."
    )
    rows = [_summary(case, *key, made) for key, made in forecasts.items()]
    yield Table(
        f"forecasts_{case.name}", f"Fig. 12: forecasts in {case.time_unit}, on {case.title}", rows, note
    )
    yield _plot(case, forecasts)
    if case.options.deng.screw:
        yield _wear_coefficient(
            case, fitted[HONEST, "mc-gru-pf"][0], case.options.deng.screw.wear_coefficient
        )


def _fit(case: Case, source: str, method: str) -> list[Prognoser]:
    options = replace(case.options, method=method)
    by_history = {}
    prognosers = []
    if source == OWN:
        options = _as_in_paper(options)
    for subject in case.subjects:
        history = _copies(subject) if source == OWN else case.history_for(subject)
        names = tuple(life.name for life in history)
        if names not in by_history:
            fitted = fit_prognoser(
                history, options, wear_is_offline=True, fit=_fit_ar if method == "ar-pf" else None
            )
            by_history[names] = replace(fitted, preparation=as_in_papers(fitted.preparation))
        prognosers.append(by_history[names])
    return prognosers


def _copies(life: Life) -> list[Life]:
    """A fleet of identical assets. Given one life alone, a fit would allow for others being different."""
    return [replace(life, name=f"{life.name} {k}") for k in range(COPIES)]


def _fit_ar(training: Training) -> ContinuedFilter:
    """`ar-pf` with Archard's law in place of the power law, so that the rivals share a state equation."""
    series = ArSeries(training.options.wang.max_ar_order)
    return continue_filter(training, fit_archard_filter(training), lambda _: series)


def _as_in_paper(options: Options) -> Options:
    return replace(
        options,
        filter=replace(options.filter, particles=PAPER_PARTICLES),
        wang=replace(options.wang, forecasts_as_evidence=True),
    )


def _summary(case: Case, source: str, term: str, method: str, forecasts: list[Forecast]) -> dict[str, object]:
    truth = np.array([case.failures[forecast.asset] - forecast.time for forecast in forecasts])
    low, middle, high = np.array([forecast.rul[[P05, P50, P95]] for forecast in forecasts]).T
    return {
        "term": term,
        "learned_from": source,
        "method": method,
        "paper": PAPER.get(method, {}).get(term),
        "true_rul": truth.mean(),
        "mean_error": np.mean(middle - truth),
        "mae": np.abs(middle - truth).mean(),
        "width": np.mean(high - low),
        "covered": int(np.sum((low <= truth) & (truth <= high))),
        "lives": len(truth),
    }


def _held_out_intervals(case: Case, prognosers: list[Prognoser]) -> Table:
    misses = []
    for prognoser, subject in zip(prognosers, case.subjects, strict=True):
        curves = cast(Curves, cast(ParticleForecaster, prognoser.forecaster).measurement)
        life = prognoser.preparation.apply(subject)[0]
        mean, sd = (look_up(life.interpolated_wear(), curves.grid, t.T) for t in (curves.mean, curves.sd))
        miss = np.abs(life.matrix(curves.features) - mean) / sd
        misses.append(miss[np.isfinite(miss)])
    shares = [np.mean(miss <= Z_95) for miss in misses]
    row = {"paper_picp": TABLE_6[1000][100][0], "picp": np.mean(shares), "worst_life": min(shares)}
    note = "The measurement model as mc-gru-pf fits it: on other lives, with ε² from held-out assets."
    return Table(f"held_out_{case.name}", f"MC-GRU's 95% intervals on unseen {case.title}", [row], note)


def _plot(case: Case, forecasts: dict[tuple[str, str, str], list[Forecast]]) -> Plot:
    (figure, axes) = panels(2, 2)
    life = case.subjects[0]
    measured = np.isfinite(life.wear)
    for (row, source), (column, term) in product(enumerate((OWN, HONEST)), enumerate(TERMS)):
        panel = axes[row][column]
        threshold = cast(float, case.options.threshold)
        panel.plot(life.time[measured], life.wear[measured], "k.", markersize=4, label="measured")
        panel.axhline(threshold, color="grey", linewidth=0.8)
        for k, method in enumerate(PAPER):
            forecast = forecasts[source, term, method][0]
            panel.plot(forecast.path[:, 0], forecast.path[:, 2], color=f"C{k}", label=method)
            level, early, middle, late = np.minimum(forecast.fan, 2 * life.time[-1]).T
            panel.plot(middle, level, "--", color=f"C{k}")
            panel.fill_betweenx(level, early, late, color=f"C{k}", alpha=0.15, linewidth=0)
        panel.set(title=f"{term} term, learned from {source}", xlabel=case.time_unit, ylabel="wear (µm)")
        panel.set_xlim(0, 1.4 * life.time[-1])
    axes[0][0].legend()
    return Plot(f"forecasts_{case.name}", f"Fig. 12: {life.name} of the {case.title}", figure)


def _wear_coefficient(case: Case, prognoser: Prognoser, nominal: float) -> Table:
    forecaster = cast(ParticleForecaster, prognoser.forecaster)
    subject = case.subjects[0]
    life = prognoser.preparation.apply(subject)[0]
    log_rate = forecaster.filter(None, life, case.options.seed, traced=2)[1][:, 1, 0]
    coefficient = cast(ArchardLaw, forecaster.law).wear_coefficient(log_rate)
    rows = [
        {"hours": subject.time[k], "paper_k": nominal if k == 0 else np.nan, "k": coefficient[k]}
        for k in (0, len(life) // 2, -1)
    ]
    note = (
        "Filtered from vibration and inspections. The simulator starts from the paper's K and shares the "
        "geometry's equations, so this checks the estimate and the units, not the physics."
    )
    return Table("wear_coefficient", f"Fig. 8: Archard's K for simulated {subject.name}", rows, note)
