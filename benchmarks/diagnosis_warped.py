"""The labelled records, warped so that the shaft speeds up by a fifth.

WEARCAST_DATA=... python benchmarks/diagnosis_warped.py
"""

import os
import sys
from pathlib import Path

import pandas as pd
from scipy.io import loadmat

from wearcast import FaultOrders, diagnose

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.warping import pulses_at, warped


def verdicts(folder, record):
    orders = FaultOrders(record.outer_order, record.inner_order, record.element_order)
    steady = loadmat(folder / record.file)[record.channel]
    signal, turns = warped(steady, 60 * record.rate_hz / record.rpm)
    found = {
        "as recorded": diagnose(steady, record.rate_hz, record.rpm, orders),
        "warped, tachometer": diagnose(signal, record.rate_hz, None, orders, tacho=pulses_at(turns)),
        "warped, none": diagnose(signal, record.rate_hz, record.rpm, orders),
    }
    return {name: one.fault if one.conclusive else "speed varied" for name, one in found.items()}


if __name__ == "__main__":
    folder = Path(os.environ["WEARCAST_DATA"], "bearing_faults")
    records = pd.read_csv(folder / "records.csv")
    table = pd.DataFrame([verdicts(folder, record) for record in records.itertuples()])
    clear = records["diagnosable"] == "yes"
    print(pd.concat([records[["file", "fault"]], table], axis=1).to_string(index=False))
    for name, said in table.items():
        right = said == records["fault"]
        declined = said == "speed varied"
        wrong = ~right & ~declined & (said != "none")
        print(
            f"{name}: {(right & clear).sum()} right and {(declined & clear).sum()} declined of "
            f"{clear.sum()}; {wrong.sum()} wrong of {len(records)}"
        )
