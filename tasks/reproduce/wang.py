"""Wang, Wang and Gao 2015 on the PHM 2010 cutters: features, remaining life, and error by steps ahead."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import correlation
from wearcast.tasks.reproduce.cutters import read_cutters
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, draw_band, panels
from wearcast.tasks.reproduce.wang_cases import END, Case, correlations, paper_case, service_case

ORIGIN = 200
PAPER_RUL = {"pf": 86.0, "ar-pf as evidence": 96.0, "svr-pf as evidence": 92.0}
# Correlations with wear
PAPER_BEST = 0.985
PAPER_FUSED = 0.968
PROTOCOLS = {"paper": paper_case, "in service": service_case}
PROTOCOL_NOTE = (
    f"'paper' picks the feature on the cutter's whole life and scales feature and wear to 1 at cut {END}, "
    "which uses the future. 'in service' takes everything from the other two cutters, with failure at 150 "
    "µm."
)

Cases = dict[tuple[str, str], list[Case]]  # by protocol and kind of feature


def run(data: Path | None, quick: bool) -> Iterator[Finding]:
    cutters = read_cutters(data)
    if not all(cutter.sensors for cutter in cutters):
        raise InputError("This experiment needs the cutters' sensors: the raw cuts, or a features.csv.")
    cases = {
        (protocol, kind): [
            make(cutter, [other for other in cutters if other is not cutter], kind == "pca")
            for cutter in cutters[: 1 if quick else None]
        ]
        for protocol, make in PROTOCOLS.items()
        for kind in ("best", "pca")
    }
    yield _features(cutters, cases["paper", "pca"])
    yield from _remaining_life(cases)
    yield _shrinkage(cases, (150, 200) if quick else range(60, END, 10))
    yield from _errors_ahead(cases, (100, 50) if quick else (200, 150, 100, 50))
    for protocol in PROTOCOLS:
        for case in cases[protocol, "best"]:
            yield _paths(protocol, case)


def _features(cutters: list[Life], fused: list[Case]) -> Table:
    rows = []
    for cutter, case in zip(cutters, fused, strict=False):
        name, best = next(iter(correlations(cutter.until(END)).items()))
        rows.append(
            {"cutter": cutter.name, "best_feature": name, "paper_r": PAPER_BEST, "r": best}
            | {"paper_pca_r": PAPER_FUSED, "pca_r": correlation(case.cutter.sensors["z"], case.cutter.wear)}
        )
    note = (
        "The paper's best feature is the x/z ratio of wavelet energy in force, which needs the raw signals."
    )
    return Table("features", "Table 2: correlation of features with wear", rows, note)


def _remaining_life(cases: Cases) -> Iterator[Table]:
    for protocol in PROTOCOLS:
        rows = [
            {
                "cutter": case.cutter.name,
                "feature": case.feature,
                "method": name,
                "true_rul": case.end - ORIGIN,
            }
            | ({"paper_rul": PAPER_RUL.get(name, np.nan)} if protocol == "paper" else {})
            | dict(zip(("rul_p05", "rul_p50", "rul_p95"), case.rul(name, ORIGIN).round(1), strict=True))
            for kind in ("best", "pca")
            for case in cases[protocol, kind]
            for name in case.methods
        ]
        note = f"{PROTOCOL_NOTE} The paper gives the mode, for one cutter that it does not name."
        title = f"Figures 7, 10 and 13: remaining life after {ORIGIN} cuts, protocol '{protocol}'"
        yield Table(f"rul_{protocol.replace(' ', '_')}", title, rows, note if protocol == "paper" else "")


def _shrinkage(cases: Cases, origins: range | tuple[int, ...]) -> Table:
    rows = []
    for protocol in PROTOCOLS:
        chosen = [(case, cut) for case in cases[protocol, "best"] for cut in origins if cut < case.end - 5]
        truth = np.array([case.end - cut for case, cut in chosen])
        for name in chosen[0][0].methods:
            low, middle, high = np.array([case.rul(name, cut) for case, cut in chosen]).T
            rows.append(
                {
                    "protocol": protocol,
                    "method": name,
                    "forecasts": len(truth),
                    "median_error": np.median(np.abs(middle - truth)),
                    "median_width": np.median(high - low),
                    "coverage": np.mean((low <= truth) & (truth <= high)),
                }
            )
    note = (
        "Errors and widths in cuts, over many origins; the 5 to 95% interval should cover 0.9. 'as "
        "evidence' is the paper's form, which counts forecasts as if they had been observed."
    )
    return Table("shrinkage", "Forecast measurements are not evidence", rows, note)


def _errors_ahead(cases: Cases, horizons: tuple[int, ...]) -> Iterator[Finding]:
    rows: list[dict[str, Any]] = [
        {"protocol": protocol, "cutter": case.cutter.name, "steps_ahead": steps}
        | {name: _rmse(case, name, END - steps) for name in case.methods}
        for protocol in PROTOCOLS
        for case in cases[protocol, "best"]
        for steps in horizons
    ]
    note = (
        f"RMSE of the median wear, every five cuts from the origin to cut {END}: as a share of the final "
        "wear for 'paper', in µm for 'in service'. The paper plots its figures without printing them. It "
        "finds SVR-PF best, then AR-PF, then PF, about 2% apart at 200 steps."
    )
    yield Table("rmse", "Figure 14: error by steps ahead", rows, note)
    figure, axes = panels(1, len(PROTOCOLS))
    for panel, (protocol, part) in zip(
        axes[0], pd.DataFrame(rows).groupby("protocol", sort=False), strict=True
    ):
        means = part.groupby("steps_ahead").mean(numeric_only=True)
        panel.plot(means.index, means.to_numpy(), marker="o", label=list(means))
        panel.set(title=str(protocol), xlabel="steps ahead", ylabel="RMSE, mean of cutters", yscale="log")
    axes[0][0].legend(fontsize="small")
    yield Plot("rmse", "Error by steps ahead", figure)


def _rmse(case: Case, name: str, origin: int) -> float:
    cuts = np.arange(origin + 5.0, END + 1, 5)
    truth = np.interp(cuts, case.cutter.time, case.cutter.wear)
    return float(np.sqrt(np.mean((case.bands(name, origin, cuts)["wear"][:, 1] - truth) ** 2)))


def _paths(protocol: str, case: Case) -> Plot:
    cuts = np.arange(5.0, END + 1, 5)
    (figure, axes) = panels(3, len(case.methods))
    for column, name in enumerate(case.methods):
        for row, (quantity, band) in enumerate(case.bands(name, ORIGIN, cuts).items()):
            panel = axes[row][column]
            draw_band(panel, cuts, band, "median, 5 to 95%")
            panel.axvline(ORIGIN, color="grey", linestyle=":")
            panel.set(ylabel=quantity, yscale="log" if quantity == "C" else "linear")
            if column:
                panel.sharey(axes[row][0])
        axes[0][column].plot(case.cutter.time, case.cutter.wear, "C3", label="measured wear")
        axes[0][column].set(title=name, ylim=(0, 1.4 * case.cutter.wear.max()))
        axes[2][column].set(xlabel="cut")
    axes[0][0].legend(fontsize="small")
    title = f"Figures 5 to 12: wear, C and m of {case.cutter.name} from {case.feature}, protocol '{protocol}'"
    return Plot(f"paths_{protocol.replace(' ', '_')}_{case.cutter.name}", title, figure)
