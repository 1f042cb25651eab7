"""A rehearsal says whether the truth fell in the interval."""

from dataclasses import replace

import numpy as np
import pytest

from support.workspaces import changed, forecast, life, save
from wearcast.models.core.forecast import LEVELS, Forecast
from wearcast.models.core.lives import Life
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.rehearsal import cut_short, verdict

TIME = np.arange(101.0)


@pytest.mark.parametrize(
    ("threshold", "is_unfailed", "longest", "expected"),
    [
        (None, False, 100, "failed after 50 more, inside the"),
        (None, False, 40, "failed after 50 more, later than the"),
        (6.0, False, 400, "failed after 10 more, sooner than the"),
        (4.0, False, 100, "had already failed, at 40"),
        (20.0, False, 100, "ran at least 50 more, which cannot tell"),
        (None, True, 40, "ran at least 50 more, beyond the"),
    ],
)
def test_the_truth_is_the_failure_and_not_the_end_of_the_record(threshold, is_unfailed, longest, expected):
    whole = Life("a", TIME, TIME / 10)
    blank = Forecast.unknown("a", 50.0, "pf", "")
    asset, seen = cut_short(Asset("a", "fleet", "fleet", "a"), whole, 0.5, threshold, is_unfailed)
    assert (seen.time[-1], seen.outcome, seen.end, verdict(asset, blank)) == (50, None, None, None)
    assert expected in verdict(asset, replace(blank, rul=longest * LEVELS))


def test_the_note_of_a_rehearsal_in_a_workspace(plant):
    save(whole := life("C", 7), plant.root / "readings/fleet/C.csv")
    row = forecast(changed(plant, {"data.cut_short": 0.7})).table.set_index("asset").loc["C"]
    left = np.interp(10, whole["wear"].tail(5), whole["time"].tail(5)) - row["time"]
    assert float(row["note"].partition("failed after ")[2].split()[0]) == pytest.approx(left, abs=0.3)
    assert ("inside" in row["note"]) == (row["rul_p05"] <= left <= row["rul_p95"])
