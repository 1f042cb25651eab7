"""A table's header may be a comment, and may stand far down its file."""

from pathlib import Path

import numpy as np
import pytest

from wearcast.tasks.readers.tables import parse_cells
from wearcast.tasks.settings.reading import ReadOptions

NAMES = ["time", "wear", "heat"]


def lines(pattern, count):
    return "".join(pattern.format(k) + "\n" for k in range(count))


HEADS = {
    "#time,wear,heat\n": ",",
    "# time wear heat\n": " ",
    "# a remark of many words\n#  time   wear  heat\n": " ",
    "% time wear heat\n": " ",
    "% A model\n% time\twear\theat\n": "\t",
    "// time;wear;heat\n": ";",
    lines("# Setting {0}: {0}", 300) + "time,wear,heat\n": ",",
    lines("Setting {0}: value {0}", 200) + "\ntime;wear;heat\n": ";",
    lines("Setting {0},{0},{0}", 40) + "time,wear,heat\n": ",",
    "Site,North\n" + lines("Setting {0},{0}", 200) + "time,wear,heat\n": ",",
}


@pytest.mark.parametrize("head", HEADS, ids=range(len(HEADS)))
def test_the_names_stand_over_their_own_columns(head):
    text = head + lines(HEADS[head].join(["{0}", "0.5", "20.5"]), 30)
    cells = parse_cells(text.encode(), Path("a.csv"), ReadOptions())
    assert cells.names == NAMES and not cells.warnings and not cells.broken
    assert cells.texts(np.array([0, 29])) == [["0", "0.5", "20.5"], ["29", "0.5", "20.5"]]
    assert cells.lines[0] == head.count("\n") + 1


@pytest.mark.parametrize("first", ["% load", "#"])
def test_a_name_may_begin_with_a_mark(first):
    cells = parse_cells(f"{first},time,wear\n5,1,0.5\n6,2,0.6\n".encode(), Path("a.csv"), ReadOptions())
    assert cells.names == [first, "time", "wear"]


def test_a_mark_over_a_column_of_its_own_is_its_name():
    cells = parse_cells(b"# time wear\n5 1 0.5\n6 2 0.6\n", Path("a.txt"), ReadOptions())
    assert cells.names == ["#", "time", "wear"]


def test_an_earlier_table_is_no_preamble():
    text = "a,b,c\n" + lines("{0},1,2", 200) + "time,wear,heat\n" + lines("{0},1,2", 30)
    cells = parse_cells(text.encode(), Path("a.csv"), ReadOptions())
    assert cells.names == ["a", "b", "c"] and len(cells.lines) == 231
