"""Li, Liu, Wu, Su and Chen 2017: AWPF against the plain filter, then against its rivals on three bearings."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.diagnosis.awpf import AWPF, PLAIN
from wearcast.models.diagnosis.charts import verdict_chart
from wearcast.models.diagnosis.diagnose import diagnose
from wearcast.models.diagnosis.growth import filter_growth, simulate_growth
from wearcast.models.diagnosis.result import Diagnosis
from wearcast.models.features.bearing import FaultOrders
from wearcast.tasks.one_shot.diagnosis_plot import draw_chart
from wearcast.tasks.readers.recordings import read_recording
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, panels
from wearcast.tasks.reproduce.sources import find_data

STEPS = 50  # the paper does not say
VARIANTS = {
    "PF": PLAIN,
    "AWPF": AWPF,
    "AWPF, splitting only": AWPF._replace(moved_share=0.0),
    "AWPF, moved particles keep their weights": AWPF._replace(reweigh=False),
}
TABLE_3 = {"PF": (0.568, 192), "AWPF": (0.292, 405)}

RATE = 50_000
RPM = 1000
ORDERS = FaultOrders(*(hz * 60 / RPM for hz in (88.76, 128.3, 94.8)))
RECORDS = {"outer": "ob1000_2.mat", "inner": "ib1000_2.mat", "element": "tb1000_2.mat"}
# The line that the paper reads with each method. A fault that it could not find is absent.
PAPER_HZ = {
    "awpf": {"outer": 89.8, "inner": 129.7, "element": 96.1},
    "pf": {"outer": 90.1},
    "wavelet": {"outer": 90.0},  # half of the 180 Hz line that it saw
    "emd": {"outer": 89.3, "inner": 130.2},
}
METHODS = (*PAPER_HZ, "envelope", "auto")


def run(data: Path | None, quick: bool) -> Iterator[Finding]:
    yield from _growth_model(seeds=100 if quick else 500)
    folder = find_data(data, "bearing_faults", RECORDS["outer"])
    if folder is None:
        yield f"The bearing records were skipped. Give --data a folder with {', '.join(RECORDS.values())}."
    else:
        yield from _bearings(folder, seconds=1 if quick else 10)


def _growth_model(seeds: int) -> Iterator[Finding]:
    rmse = {name: np.empty(seeds) for name in VARIANTS}
    effective = {name: np.empty(seeds) for name in VARIANTS}
    for seed in range(seeds):
        truth, measured = simulate_growth(STEPS, np.random.default_rng((seed, 0)))
        for name, variant in VARIANTS.items():
            estimate, sizes = filter_growth(measured, variant, np.random.default_rng((seed, 1)))
            rmse[name][seed], effective[name][seed] = np.sqrt(np.mean((estimate - truth) ** 2)), sizes.mean()
    rows = [
        {
            "filter": name,
            "paper_rmse": TABLE_3.get(name, (np.nan, np.nan))[0],
            "rmse": rmse[name].mean(),
            "rmse_sd": rmse[name].std(ddof=1),
            **{f"rmse_p{q:02}": np.percentile(rmse[name], q) for q in (5, 50, 95)},
            "paper_effective": TABLE_3.get(name, (np.nan, np.nan))[1],
            "effective": effective[name].mean(),
            "effective_sd": effective[name].std(ddof=1),
        }
        for name in VARIANTS
    ]
    title = f"Table 3: the growth model (simulated), {seeds} seeds of {STEPS} steps, 1,000 particles"
    yield Table("table3", title, rows, note=compare_filters(rmse["PF"], rmse["AWPF"]))

    figure, [[axes]] = panels()
    for name, errors in rmse.items():
        axes.ecdf(errors, label=name)
    axes.set(xscale="log", xlabel="RMSE of a run", ylabel="share of runs below")
    axes.legend()
    yield Plot("growth", "The spread of the error over the seeds", figure)


def compare_filters(plain: Floats, adaptive: Floats) -> str:
    """Whether AWPF's error is lower on the same runs, beyond chance."""
    gain = plain - adaptive
    margin = 1.96 * gain.std(ddof=1) / np.sqrt(len(gain))
    verdict = "beats" if gain.mean() > margin else "does not beat"
    return (
        f"AWPF {verdict} the plain filter: on the same runs its RMSE differs by "
        f"{-gain.mean():+.3f} ± {margin:.3f} (95%), and is the lower in {np.mean(gain > 0):.0%} of them."
    )


def _bearings(folder: Path, seconds: int) -> Iterator[Finding]:
    figure, axes = panels(len(METHODS), len(RECORDS))
    rows = []
    right = dict.fromkeys(METHODS, 0)
    for column, (fault, file) in enumerate(RECORDS.items()):
        signal = next(iter(read_recording(folder / file).channels.values()))[: seconds * RATE]
        for row, method in enumerate(METHODS):
            diagnosis = diagnose(signal, RATE, RPM, ORDERS, method=method)
            right[method] += diagnosis.fault == fault
            rows.append(_row(fault, diagnosis))
            draw_chart(axes[row][column], verdict_chart(diagnosis))
            axes[row][column].set_title(f"{fault} defect, {method}: {diagnosis.fault}")
    counts = ", ".join(f"{method} {count}" for method, count in right.items())
    heights = pd.DataFrame(rows).pivot(index="defect", columns="method", values="over_median_db")
    gains = ", ".join(f"{fault} {gain:+.1f} dB" for fault, gain in (heights["awpf"] - heights["pf"]).items())
    yield Table(
        "bearings",
        f"The Jiangnan bearings at 1,000 rpm, {seconds} s of each",
        rows,
        note=f"Faults named rightly, of 3: {counts}. The fault line's height under AWPF, "
        f"against that under the plain filter: {gains}. "
        "`envelope` uses no filter, and `auto` is wearcast's default; neither is in the paper.",
    )
    yield Plot("spectra", "Envelope spectra, with the calculated fault lines dashed", figure)


def _row(fault: str, diagnosis: Diagnosis) -> dict[str, object]:
    """Besides the verdict, the spectrum as the paper reads it: the highest peak near the calculated line."""
    calculated = ORDERS.frequencies(RPM)[fault]
    hz = diagnosis.spectrum_hz
    depth = diagnosis.spectrum_depth
    peak = np.argmax(np.where(np.abs(hz / calculated - 1) <= 0.04, depth, 0))
    return {
        "defect": fault,
        "method": diagnosis.method,
        "paper_calculated_hz": calculated,
        "paper_peak_hz": PAPER_HZ.get(diagnosis.method, {}).get(fault, np.nan),
        "peak_hz": hz[peak],
        "over_median_db": 20 * np.log10(depth[peak] / np.median(depth)),
        "verdict": diagnosis.fault,
    }
