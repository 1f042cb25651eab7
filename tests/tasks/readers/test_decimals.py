import numpy as np
import pytest

from wearcast.tasks.readers.recordings.decimals import read_decimals


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_plain_decimals_are_read_to_the_last_bit(ending):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(2000, 2)) * 10.0 ** rng.integers(-3, 5, (2000, 2))
    cells = [[f"{x:.{rng.integers(10)}f}" for x in row] for row in numbers] + [[".5", "-7."]]
    text = ending.join(f"9;6.5e+005;{x};{y}" for x, y in cells)
    for data in (text, text + ending):
        found = read_decimals(data.encode(), b";", 4, 2)
        assert found.T.tolist() == [[float(cell) for cell in row] for row in cells]


@pytest.mark.parametrize(
    "row",
    ["1,1e3", "1,", "1,-", "1,1.2.3", "1", "1,2,3", "", "1,0.1234567890123456", "1,nan", "1, 2", "1,2\r3"],
)
def test_anything_else_is_left_to_the_general_reader(row):
    assert read_decimals(f"1,0.5\n{row}\n".encode(), b",", 2, 1) is None
