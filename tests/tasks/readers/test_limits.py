"""Past a limit the refusal is clear, and comes before the memory is spent."""

import gzip
import subprocess
import sys
import tarfile
import zipfile

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from scipy.io import savemat

from support.tables import read
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.limits import MB, Limits
from wearcast.tasks.settings.yaml_files import load_yaml

# Reads each file with little memory to spare, far less than any of them asks for.
UNDER_A_CAP = """
import resource, sys
from pathlib import Path
import h5py, psutil, pyarrow.parquet, python_calamine, scipy.io
from wearcast.models.core.errors import InputError
from wearcast.tasks.settings.yaml_files import load_yaml
from wearcast.tasks.readers.layouts import list_sources, read_snapshots
from wearcast.tasks.dataset.load import load
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.readers.recordings import read_recording

def archive(path):
    list(read_snapshots(list_sources(path, ReadOptions("femto"))[0], ReadOptions("femto")))

readers = {".yaml": load_yaml, ".mat": read_recording, ".npz": read_recording, ".tgz": archive}
cap = psutil.Process().memory_info().data + 100 * 2**20
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        readers.get(path.suffix, load)(path)
    except InputError as error:
        print(path.name, error)
"""
ZEROS = bytes(140 * MB)


def write_oversized_files(folder):
    """Returns the limit that each passes."""
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(3000 * MB)
    (folder / "wide.csv").write_text(("x," * 30_000 + "\n") * 3)
    (folder / "zeros.csv.gz").write_bytes(gzip.compress(bytes(MB)) * 1000)
    with zipfile.ZipFile(folder / "zeros.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", ZEROS)
    (folder / "zeros.npz").write_bytes((folder / "zeros.xlsx").read_bytes())
    book = openpyxl.Workbook()
    book.active["A1"] = "asset"
    book.active["XFD1000000"] = 1
    book.save(folder / "far.xlsx")
    savemat(folder / "zeros.mat", {"x": np.frombuffer(ZEROS)}, do_compression=True)
    with h5py.File(folder / "unwritten.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", (10**10,), float, chunks=True)
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    pyarrow.parquet.write_table(pa.table({"asset": repeated}), folder / "repeated.parquet")
    member = tarfile.TarInfo("B/acc_00001.csv")
    member.size = 10**9
    (folder / "bearing.tgz").write_bytes(gzip.compress(member.tobuf() + bytes(MB)))
    levels = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 12)]
    (folder / "aliases.yaml").write_text("\n".join(["a0: &a0 [x]", *levels]))
    others = {"huge.csv": "file_mb", "wide.csv": "columns", "repeated.parquet": "file_mb"}
    return {path.name: "expansion" for path in folder.iterdir()} | others | {"aliases.yaml": "yaml_nodes"}


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    limits = write_oversized_files(tmp_path)
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    said = dict(line.split(" ", 1) for line in done.stdout.splitlines())
    for name, limit in limits.items():
        assert f"raise limits.{limit} (--limit {limit}=N)" in said[name]


def test_limits_are_adjustable(tmp_path):
    text = "asset,time,a,b\nA,0,1,2\n"
    with pytest.raises(InputError, match="has 4 columns"):
        read(tmp_path, text, limits=Limits(columns=3))
    assert read(tmp_path, text, limits=Limits(columns=4)).sensors == ["a", "b"]


def test_yaml_is_version_1_2_in_any_unicode(tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text("a: &small 1e-05\nb: *small\nname: no\n", encoding="utf-16")
    assert load_yaml(path) == {"a": 1e-5, "b": 1e-5, "name": "no"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2\n", "duplicate key"),
        ("a: [1\n", "line 2"),
        ("a: &a [*a]\n", "contains itself"),
        ("[" * 100 + "]" * 100, "nested"),
        ("a: !!python/name:math.pi\n", "constructor"),
    ],
)
def test_faulty_yaml(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(InputError, match=f"params.yaml.*{message}"):
        load_yaml(tmp_path / "params.yaml")
