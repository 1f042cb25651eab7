"""An ordinary file reads as a clean one does; an ambiguous one is refused with the setting to use."""

import gzip
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from support.tables import read, rows
from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.load import load
from wearcast.tasks.settings.reading import ReadOptions

CLEAN = "asset,time,wear\nÄ1,0,0.5\nÄ1,1250,1.25\nB,0,0.75\nB,1250,2\n"
EXPECTED = [("B", 0, 0.75), ("B", 1250, 2), ("Ä1", 0, 0.5), ("Ä1", 1250, 1.25)]
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands commas": CLEAN.replace("1250", '"1,250"'),
    "thousands spaces": GERMAN.replace("1250", "1\u202f250"),
    "thousands apostrophes": CLEAN.replace("1250", "1'250"),
    "separator hint": "sep=;\n" + GERMAN,
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted and padded": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "separator at line ends": CLEAN.replace("\n", ",\n"),
    "title": "Wear report; plant 3\n\n" + CLEAN,
    "padded title": "Wear report,,\n,,\n" + CLEAN,
    "title as wide as the table": "Report,North plant,Draft\nLine,3,2024\n" + CLEAN,
    "title with known words": "Machine,Pump\nDate,2024-01-31\n" + CLEAN,
    "units row": f"{HEADER}\n-,h,µm\n{BODY}",
    "rule under the header": f"{HEADER}\n---,---,---\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "comments": "# made by a logger\n" + CLEAN.replace("B,0", "# second, and last\nB,0"),
    "commented header": "# " + CLEAN,
    "footer": CLEAN + "\nEnd of report\n",
    "footer with numbers": CLEAN + "Total,2500,4.5\nRows:,4\n",
    "header again": CLEAN.replace("B,0", f"{HEADER}\nB,0"),
    "header and units again": f"{HEADER}\n-,h,mm\n{BODY}" * 2,
    "signed off": CLEAN + "Exported on,2024-01-31,\n",
    "headers in another case": " ASSET , Time,Wear \n" + BODY,
    "units in the cells": re.sub(r"(\d)\n", r"\1 mm\n", CLEAN),
    "row counter": "," + HEADER + "\n" + "".join(f"{k},{row}\n" for k, row in enumerate(BODY.split())),
    "merged cells": CLEAN.replace("Ä1,1250", ",1250").replace("B,1250", ",1250"),
    "rows reversed": "\n".join([HEADER, *BODY.split()[::-1]]),
    "rows twice": CLEAN + BODY,
    "half-written last row": CLEAN + "B,25",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_read_alike(tmp_path, spelling):
    readings = read(tmp_path, SPELLINGS[spelling])
    assert (rows(readings), readings.problems) == (EXPECTED, {})
    assert list(readings.table.columns) == ["asset", "time", "wear"]


def test_compressed_text(tmp_path):
    assert rows(read(tmp_path, gzip.compress(CLEAN.encode()), "table.csv.gz")) == EXPECTED


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "#N/A", "NULL", "-", " "])
def test_missing_cells_leave_the_rest_of_their_row(tmp_path, blank):
    readings = read(tmp_path, f"asset,time,wear,rms\nA,0,{blank},{blank}\nA,1,2,{blank}\nA,2,{blank},4\n")
    assert rows(readings) == [("A", 0, None, None), ("A", 1, 2, None), ("A", 2, None, 4)]
    assert not readings.problems and not readings.warnings


@pytest.mark.parametrize(
    ("text", "message", "settings", "first"),
    [
        ("asset;time;wear\nA;1;1.234\n", "--decimal", {"decimal": "."}, ("A", 1, 1.234)),
        ("asset;time;wear\nA;1;1.234\n", "row 2: '1.234'", {"decimal": ","}, ("A", 1, 1234)),
        ('asset,time,wear\nA,1,"1,234"\n', "--decimal", {"decimal": "."}, ("A", 1, 1234)),
        ("asset\ttime\nA\t1.000\nB\t500\n", "--decimal", {"decimal": ","}, ("A", 1000)),
        ("asset,time\nНасос,1\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, ("Насос", 1)),
        ("asset,hours,cycles\nA,1,20\n", "--time", {"time": "Cycles"}, ("A", 20, 1)),
        ("asset,x,y\nA,1,20\n", "--time", {"time": "x"}, ("A", 1, 20)),
        ("nr,time,x\n1,0,5\n2,0,6\n1,1,7\n2,1,8\n", "--asset", {"asset": "nr"}, ("1", 0, 5)),
        ("asset,time,wear_mm,wear_um\nA,0,1,2\n", "--wear", {"wear": ("wear_um",)}, ("A", 0, 2, 1)),
        ("time,x,who\n0,1,Ann\n1,2,Bo\n", "--ignore", {"ignore": ("who",)}, ("table", 0, 1)),
    ],
)
def test_ambiguity_names_the_setting_that_settles_it(tmp_path, text, message, settings, first):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
    assert rows(read(tmp_path, text, **settings))[0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("1,0,0.5\n1,1,0.7\n", "no header"),
        ("asset,time,x,X \nA,0,1,2\n", "2 columns named 'x'"),
        ('asset,time,wear\nA,0,1\n"A,1,2\nA,2,3\n', "row 3: a quotation mark"),
        ("asset,time,wear\nA,0,1,5\nA,1,2,5\n", "row 2: the row has more cells"),
        ("asset,time,wear\nA,0,1\nA,1,2\nasset,wear,time\nB,5,0\n", "row 4: a second header"),
        (CLEAN.encode() + "Ä1,5,5\n".encode("cp1252"), "row 6: the text is not UTF-8"),
        (f"{HEADER}\n-,h,mm\n{BODY}{HEADER}\n-,h,µm\nC,0,1\n", "row 8: a second header"),
        ("asset,time,wear,unit\nA,0,1,mm\nA,1,2000,um\n", "mixes 'mm', 'um'"),
        ("asset,time,wear\nA,,1\nA,,2\n", "'time' is empty"),
    ],
)
def test_faulty_files_are_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_an_assumed_code_page_is_said(tmp_path):
    (warning,) = read(tmp_path, CLEAN.encode("cp1252")).warnings
    assert "Windows-1252" in warning and "'Ä1'" in warning


def test_a_misspelt_column_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'crack_mm'"):
        read(tmp_path, "asset,time,crack_mm\nA,0,1\n", wear=("crak_mm",))


@pytest.mark.parametrize(
    ("text", "asset", "time"),
    [
        ("Tool ID,Operating hours,x\nA,0,1\nA,1,2\n", "'Tool ID'", "'Operating hours'"),
        ("id,machine,cycle,unit\n1,A,0,mm\n2,B,0,mm\n", "'machine'", "'cycle'"),
        ("machine,tool,cut\nM,1,0\nM,2,0\nM,1,1\nM,2,1\n", "'tool'", "'cut'"),
        ("Pumpe,date,hours\nA,2024-01-01,0\nB,2024-01-02,5\n", "'Pumpe'", "'hours'"),
    ],
)
def test_obvious_columns_are_found_and_shown(tmp_path, text, asset, time):
    assert read(tmp_path, text).choices == {"asset": asset, "time": time}


def test_a_column_that_holds_the_answer_is_no_sensor(tmp_path):
    readings = read(tmp_path, "asset,time,RUL,rms\nA,0,9,1\n")
    assert readings.sensors == ["rms"] and "'RUL' is the answer" in readings.warnings[0]


def test_several_wear_columns(tmp_path):
    rising = "asset,time,a,b\n" + "".join(f"A,{k},{k},{k + 2 if k else ''}\n" for k in range(6))
    for how, wear in (("worst", [0, 3, 4]), ("min", [0, 1, 2]), ("mean", [0, 2, 3])):
        assert list(read(tmp_path, rising, wear=("a", "b"), wear_combine=how).table["wear"][:3]) == wear
    falling = "asset,time,a,b\n" + "".join(f"A,{k},{9 - k},{8 - k}\n" for k in range(6))
    with pytest.raises(InputError, match="--wear-combine"):
        read(tmp_path, falling, wear=("a", "b"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_cover_and_mixed_cells(tmp_path):
    data = [["Report"], [], [None, "asset", "time", "wear"], [None, 7, 0, 1.234], [None, "007", "1", "2,5"]]
    path = workbook(tmp_path / "a.xlsx", Cover=[["Read me"]], Data=data)
    assert rows(load(path)) == [("007", 1, 2.5), ("7", 0, 1.234)]


def test_two_sheets_of_data_need_a_choice(tmp_path):
    sheets = {name: [["asset", "time"], [name, 0], [name, 1]] for name in ("Old", "New")}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(InputError, match="--sheet"):
        load(path)
    assert rows(load(path, ReadOptions(sheet="new"))) == [("New", 0), ("New", 1)]


def test_json_records_may_differ_and_nest(tmp_path):
    lines = '{"asset":"2024-01-01","time":0}\n\n{"Time":1,"asset":"2024-01-01","rms":{"x":"2.5"}}\n'
    readings = read(tmp_path, lines, "a.jsonl")
    assert rows(readings) == [("2024-01-01", 0, None), ("2024-01-01", 1, 2.5)]
    assert readings.sensors == ["rms.x"]


def test_a_dataframe_gets_the_same_checks_and_is_not_changed():
    frame = pd.DataFrame(
        {
            "Unit": pd.Categorical([7, 7, 8, 8]),
            "hours": np.array([1, 0, 0, 0], np.uint8),
            "wear": pd.array([None, 2**40 + 1, 1, 2], "Int64"),
            "rms": [1, "2.5", None, None],
        }
    ).set_index("Unit")
    before = frame.copy()
    readings = load(frame)
    assert rows(readings) == [("7", 0, 2**40 + 1, 2.5), ("7", 1, None, 1)]
    assert "contradict" in readings.problems["8"]
    pd.testing.assert_frame_equal(frame, before)
