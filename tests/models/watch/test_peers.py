"""Simulated fleets of like machines."""

import numpy as np
import pytest

from wearcast.models.watch.peers import APART_RATE, compare_with_peers
from wearcast.models.watch.result import Level


def fleet(recent, usual=np.nan, role=""):
    recent, usual = np.broadcast_arrays(recent, usual)
    return [{"heat": Level(now, before, role)} for now, before in zip(recent, usual, strict=True)]


@pytest.mark.parametrize("size", [5, 8, 50])
def test_like_machines_are_seldom_called_apart(size):
    fleets = np.random.default_rng(0).lognormal(0, 0.3, (2000 // size, size))
    found = [one.peers for recent in fleets for one in compare_with_peers(fleet(recent))]
    assert set(found) <= {"alike", "apart"} and found.count("apart") <= APART_RATE * len(found)


def test_a_level_is_compared_with_no_normal_and_in_any_order():
    assets = fleet([50, 52, 48, 51, 49, 50, 100])
    found = compare_with_peers(assets)
    assert [one.peers for one in found] == [*["alike"] * 6, "apart"]
    assert found[-1].signs == "heat ×2.0 against its peers"
    assert compare_with_peers(assets[::-1]) == found[::-1]
    assert {one.peers for one in compare_with_peers(assets[-4:])} == {""}


def test_a_season_is_told_from_a_fault_among_machines_that_always_differed():
    usual = np.array([30, 40, 50, 60, 70, 80, 45.0])
    found = compare_with_peers(fleet(usual * [1.2, 1.21, 1.19, 1.2, 1.2, 1.22, 1.8], usual, "moved"))
    assert found[0] == ("alike", "its peers have moved likewise in heat")
    assert found[-1] == ("apart", "heat has moved +50% against its peers")


def test_a_machine_at_another_speed_is_not_compared():
    assets = fleet([50, 52, 48, 51, 49, 50, 100])
    for levels, rpm in zip(assets, [*[1500] * 6, 3000], strict=True):
        levels["rpm"] = Level(rpm, np.nan, "condition")
    assert compare_with_peers(assets)[-1] == ("", "not compared, since its rpm is unlike theirs")
