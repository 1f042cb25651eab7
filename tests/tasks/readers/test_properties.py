"""Any table in any supported form reads back the same, and any bytes give data or a clear error."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.tables import read
from wearcast.models.core.errors import InputError
from wearcast.tasks.output.csv_files import csv_text
from wearcast.tasks.readers.recordings import READERS, read_recording

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
AWKWARD = [
    "007",
    "7",
    "1e3",
    "NA",
    "null",
    "-5",
    "=1+1",
    "@a",
    "-x",
    "1,5",
    "1.000",
    "2024-01-01",
    "time",
    "# a",
]
names = st.sampled_from(AWKWARD) | st.text("aZé19 ,;|.\"'=-#\t", min_size=1, max_size=8).filter(
    lambda name: name == name.strip() and not name.startswith("'") and "\t" not in name[1:]
)
values = st.none() | st.integers(-(10**9), 10**9) | st.floats(-1e30, 1e30, allow_subnormal=False, width=64)
readings = st.dictionaries(st.integers(0, 10**6), st.tuples(values, values), min_size=2, max_size=5)


@st.composite
def tables(draw):
    assets = draw(st.dictionaries(names, readings, min_size=1, max_size=3))
    rows = [(name, time, *cells) for name, own in assets.items() for time, cells in sorted(own.items())]
    frame = pd.DataFrame(rows, columns=["asset", "time", "wear", "rms"]).astype({"time": float})
    return frame.astype({"wear": float, "rms": float})


def assert_same(readings, table, rtol=0.0):
    expected = table.sort_values(["asset", "time"], ignore_index=True)
    assert not readings.problems
    pd.testing.assert_frame_equal(
        readings.table.rename(columns=str.lower), expected, check_exact=False, rtol=rtol, atol=0
    )


@settings(seeded, max_examples=250)
@given(
    tables(),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "NaN", "n/a", "#N/A"]),
    st.sets(st.sampled_from(["title", "padded title", "units", "empty row", "footer", "upper", "quotes"])),
)
def test_delimited_text_reads_back(tmp_path, table, marks, encoding, line_end, blank, quirks):
    delimiter, decimal = marks
    lines = [["Wear report, line 3"]] * ("title" in quirks) + [["Draft", "", "", ""]] * (
        "padded title" in quirks
    )
    lines += [[f" {name.upper()}" if "upper" in quirks else name for name in table]]
    lines += [["", "h", "mm", "g"]] * ("units" in quirks)
    for name, *numbers in table.itertuples(index=False):
        lines += [[name, *(blank if np.isnan(x) else repr(x).replace(".", decimal) for x in numbers)]]
        lines += [[]] * ("empty row" in quirks)
    lines += [["End of report"]] * ("footer" in quirks)
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quotes" in quirks else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(lines)
    try:
        assert_same(read(tmp_path, text.getvalue().encode(encoding)), table)
    except InputError as question:
        assert "--encoding" in str(question) or "--decimal" in str(question)
        assert_same(
            read(tmp_path, text.getvalue().encode(encoding), encoding=encoding, decimal=decimal), table
        )


@settings(seeded, max_examples=40)
@given(tables())
def test_typed_forms_read_back(tmp_path, table):
    assert_same(read(tmp_path, table.to_parquet(), "a.parquet"), table)
    records = [
        {key: value for key, value in row.items() if value == value} for row in table.to_dict("records")
    ]
    records[0] = dict.fromkeys(table) | records[0]
    assert_same(read(tmp_path, "".join(f"{json.dumps(record)}\n" for record in records), "a.jsonl"), table)
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="openpyxl") as writer:
        table.to_excel(writer, index=False)
        for cell in writer.book.active["A"]:
            cell.data_type = "s"
    assert_same(read(tmp_path, book.getvalue(), "a.xlsx"), table, rtol=1e-14)


@settings(seeded, max_examples=60)
@given(tables(), st.sampled_from(["", "'", "''"]))
def test_own_output_reads_back_and_holds_no_formula(tmp_path, table, prefix):
    table["asset"] = prefix + table["asset"]
    text = csv_text(table)
    for name, *_ in csv.reader(io.StringIO(text)):
        assert name[0] not in "=+-@" or np.isfinite(float(name))
    assert_same(read(tmp_path, text), table)


PIECES = [
    "asset",
    "time",
    "wear",
    "date",
    "A",
    "0",
    "1.5",
    "1,500",
    "-",
    "1e999",
    "2024-01-31",
    "01/02/03",
    "9:30",
    "31.01.2024 25:61",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    "\r",
    '"',
    "#",
    "µ",
    "\0",
    "{",
    "}",
    "[",
    ":",
]
jumbles = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
grids = st.lists(
    st.lists(st.sampled_from([*PIECES[:14], ""]), min_size=2, max_size=4).map(",".join), max_size=6
)
anything = st.one_of(
    st.binary(max_size=200),
    st.tuples(
        st.sampled_from([b"PK\x03\x04", b"PAR1", b"RIFF", b"\x93NUMPY", b"TDSm", b"\xff\xfe"]), st.binary()
    ).map(b"".join),
    st.tuples(st.sampled_from(["", "asset,time,wear\n", "date,time,x\n"]), jumbles | grids.map("\n".join))
    .map("".join)
    .map(str.encode),
)


def assert_clear(error, name):
    assert name in str(error) or "Time is" in str(error)
    assert "cannot be read as delimited" not in str(error) and "as a CSV recording" not in str(error)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(seeded, max_examples=500)
@given(anything, st.sampled_from(["a.csv", "a.csv", "a.csv", "a.jsonl", "a.csv.gz"]))
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path, content, name):
    try:
        table = read(tmp_path, content, name).table
    except InputError as error:
        assert_clear(error, name)
    else:
        assert np.isfinite(table["time"]).all() and not table.duplicated(["asset", "time"]).any()
        assert not np.isinf(table.drop(columns="asset").to_numpy(float)).any()


@settings(seeded, max_examples=300)
@given(anything, st.just(".csv") | st.sampled_from(list(READERS)))
def test_any_bytes_give_a_recording_or_a_clear_error(tmp_path, content, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(content)
    try:
        channels = read_recording(path).channels
    except InputError as error:
        assert_clear(error, path.name)
    else:
        assert channels and all(np.isfinite(samples).all() for samples in channels.values())
