"""Simulated machines whose speed varies while their resonances stay put."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from support.warping import pulses_at
from wearcast import InputError
from wearcast.cli import build_app
from wearcast.models.diagnosis.diagnose import diagnose
from wearcast.models.diagnosis.fleet import likely_fault
from wearcast.models.features.bearing import FaultOrders

ORDERS = FaultOrders(3.585, 5.415, 4.7135)
RATE = 10_000


def record(order, low, high, seconds=4.0, seed=0):
    rng = np.random.default_rng(seed)
    rpm = np.linspace(low, high, int(seconds * RATE))
    turns = np.cumsum(rpm) / 60 / RATE
    blows = np.diff((order * turns).astype(int), prepend=0).astype(float)
    ringing = np.convolve(blows, np.exp(-np.arange(80) / 12) * np.sin(1.9 * np.arange(80)))[: len(rpm)]
    return {"x": ringing + rng.normal(0, 0.15, len(rpm)), "tacho": pulses_at(turns), "rpm": rpm}


def test_the_command_follows_pulses_or_a_speed_and_gives_the_severity(tmp_path):
    np.savez(tmp_path / "fan.npz", rate=RATE, **record(ORDERS.inner, 1200, 1700))
    words = ["diagnose", str(tmp_path / "fan.npz"), "--orders", "3.585,5.415,4.7135", "--channel", "x"]
    found = json.loads(CliRunner().invoke(build_app(), [*words, "--tacho", "tacho", "--json"]).stdout)
    assert (found["fault"], found["tracked_by"]) == ("inner", "tachometer")
    assert found["rpm_range"] == pytest.approx([1200, 1700], rel=0.02)
    more = ["--tacho", "rpm", "--rpm", "1500", "--acceleration", "g", "--zones", "0.1,0.2,45"]
    text = CliRunner().invoke(build_app(), [*words, *more]).stdout
    assert "Fault: inner" in text and "mm/s RMS, zone C" in text


def test_a_speed_that_cannot_be_followed_gives_no_verdict():
    channels = record(ORDERS.outer, 1400, 1680)
    found = diagnose(channels["x"], RATE, 1400, ORDERS, tacho=0 * channels["tacho"])
    assert (found.fault, found.conclusive) == ("none", False)
    assert "stated speed is used" in found.warnings[0] and "The speed varied by" in found.warnings[1]
    with pytest.raises(InputError, match="--rpm"):
        diagnose(channels["x"], RATE, None, ORDERS, tacho=0 * channels["tacho"])


def test_a_fleets_snapshots_at_different_speeds_are_pooled():
    speeds = [600, *np.random.default_rng(0).uniform(1400, 1600, 9)]
    snapshots = [record(ORDERS.outer, rpm, rpm * 1.03, 0.4, k) for k, rpm in enumerate(speeds)]
    snapshots = [{"x": one["x"], "tacho": one["tacho"]} for one in snapshots]
    fault, reason = likely_fault(snapshots, RATE, None, ORDERS, "tacho")
    assert fault == "outer" and "too short" not in reason
