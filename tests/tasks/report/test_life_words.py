"""What `lifetimes` prints where the lives say little."""

import re

import numpy as np
import pandas as pd

import wearcast


def test_five_failures_among_thousands_print_short_bounds_and_a_warning():
    hours = np.r_[20, 50, 90, 170, 280, np.linspace(100, 10_000, 2995).round()]
    status = np.where(np.arange(3000) < 5, "failed", "suspended")
    found = wearcast.lifetimes(pd.DataFrame({"unit": range(3000), "hours": hours, "status": status}))
    text = repr(found)
    assert len(found.table) == 2 and found.table["scale_p95"].min() > 1e15
    assert not re.search(r"[\d,]{10}", text) and max(map(len, text.splitlines()[3:6])) < 140
    assert f"{found.table['scale_p95'][0]:.2e}".replace("+", "") in text
    assert "No life was followed beyond 10,000 hours" in text
