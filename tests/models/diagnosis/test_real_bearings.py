"""Verdicts on public recordings."""

import tarfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from support.warping import pulses_at, warped
from wearcast.models.diagnosis.diagnose import diagnose
from wearcast.models.diagnosis.fleet import likely_fault
from wearcast.models.features.bearing import Bearing, FaultOrders

FEMTO = Bearing(13, 3.5, 25.6).orders


def test_labelled_records_get_no_wrong_fault_and_no_false_alarm(real_data):
    folder = real_data / "bearing_faults"
    right = 0
    for record in pd.read_csv(folder / "records.csv").itertuples():
        orders = FaultOrders(record.outer_order, record.inner_order, record.element_order)
        signal = loadmat(folder / record.file)[record.channel]
        diagnosis = diagnose(signal, record.rate_hz, record.rpm, orders)
        assert diagnosis.fault in (record.fault, "none"), record.file
        assert any("clipped" in text for text in diagnosis.warnings) == (record.file == "ib1000_2.mat")
        right += record.diagnosable == "yes" and diagnosis.fault == record.fault != "none"
    assert right >= 14


def femto_snapshots(path, wanted):
    found = {}
    with tarfile.open(path) as archive:
        for member in archive:
            if "acc_" in member.name and (number := int(member.name[-9:-4])) in wanted:
                lines = archive.extractfile(member).read().decode().replace(";", ",").splitlines()
                horizontal, vertical = np.loadtxt(lines, delimiter=",", usecols=(4, 5)).T
                found[number] = {"horizontal": horizontal, "vertical": vertical}
            if len(found) == len(wanted):
                break
    return [found[number] for number in wanted]


@pytest.mark.parametrize(
    ("name", "rpm"), [("Bearing1_2", 1800), ("Bearing2_1", 1650), ("Bearing2_2", 1650), ("Bearing3_1", 1500)]
)
def test_the_first_hour_of_a_femto_life_raises_no_alarm(real_data, name, rpm):
    snapshots = femto_snapshots(real_data / "femto" / f"{name}.tar.xz", range(1, 361))
    for end in range(30, 361, 30):
        assert likely_fault(snapshots[end - 30 : end], 25_600, rpm, FEMTO)[0] == "none", end


@pytest.mark.parametrize("file", ["105.mat", "130.mat", "222.mat", "tb1000_2.mat", "Normal_900.mat"])
def test_warped_records_keep_their_verdict_with_a_tachometer_and_get_no_wrong_one_without(real_data, file):
    folder = real_data / "bearing_faults"
    record = pd.read_csv(folder / "records.csv", index_col="file").loc[file]
    orders = FaultOrders(record.outer_order, record.inner_order, record.element_order)
    signal, turns = warped(loadmat(folder / file)[record.channel], 60 * record.rate_hz / record.rpm)
    assert diagnose(signal, record.rate_hz, None, orders, tacho=pulses_at(turns)).fault == record.fault
    alone = diagnose(signal, record.rate_hz, record.rpm, orders)
    assert alone.fault == (record.fault if alone.conclusive else "none")
    assert "The speed varied" in alone.warnings[0]
