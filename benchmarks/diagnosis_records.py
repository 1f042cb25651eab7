"""Score the labelled records: WEARCAST_DATA=... python benchmarks/diagnosis_records.py [METHOD ...]"""

import os
import sys
from pathlib import Path

import pandas as pd

from wearcast.models.diagnosis.result import METHODS
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.one_shot.diagnosis import diagnose_sources, recordings_by_asset
from wearcast.tasks.settings.reading import ReadOptions


def verdict(folder, record, method):
    orders = FaultOrders(record.outer_order, record.inner_order, record.element_order)
    options = ReadOptions(format="snapshots", rate=record.rate_hz, channels=(record.channel,))
    (sources,) = recordings_by_asset(folder / record.file, options).values()
    features = FeatureOptions(rpm=record.rpm, bearing_orders=orders)
    return diagnose_sources(sources, options, features, method).diagnosis.fault


def main(methods):
    folder = Path(os.environ["WEARCAST_DATA"], "bearing_faults")
    records = pd.read_csv(folder / "records.csv")
    faulty = records["fault"] != "none"
    diagnosable = faulty & (records["diagnosable"] == "yes")
    for method in methods:
        said = pd.Series([verdict(folder, record, method) for record in records.itertuples()])
        mistaken = (said != "none") & (said != records["fault"])
        print(
            f"{method:<9} right {(diagnosable & (said == records['fault'])).sum()} of {diagnosable.sum()}, "
            f"wrong fault {(mistaken & faulty).sum()} of {faulty.sum()}, "
            f"false alarms {(mistaken & ~faulty).sum()} of {(~faulty).sum()}",
            *records["file"][mistaken],
        )


if __name__ == "__main__":
    main(sys.argv[1:] or METHODS)
