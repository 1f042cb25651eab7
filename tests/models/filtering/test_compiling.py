import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wearcast.models

AFTER_FASTMATH = """
import hashlib, sys
import numba, numpy as np
from wearcast.models.laws.archard import _advance

if sys.argv[1] == "after":
    numba.njit(fastmath={"reassoc"}, error_model="numpy")(lambda x: x**2)(1.5)
advance, rng = numba.njit(_advance.py_func, error_model="numpy"), np.random.default_rng(0)  # compiled afresh
cloud, noise = rng.normal(0, 0.3, (5, 100)), rng.normal(size=(2, 100))
for dt in rng.uniform(0, 0.1, 200):
    advance(cloud, dt, np.ones(1), np.array([0.01, 0.2, -3, 1]), noise)
print(hashlib.sha256(cloud).hexdigest())
"""
KERNEL = "from wearcast.models.core.kernels import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
LOADED_AND_LINKED = """
import sys
import numba, numpy as np
from wearcast.models.core.sums import mean_of, sum_of

values = np.arange(100.0)
print(mean_of(values), sum(mean_of.compiled.stats.cache_hits.values()), "numba.np.arraymath" in sys.modules)
print(sum_of(values), numba.njit(lambda x: sum_of(x) - mean_of(x))(values))
"""
CALL = "from outer import outer; print(outer(), sum(outer.compiled.stats.cache_hits.values()))"


def python(*arguments, cwd=None, **environment):
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", *arguments]
    return subprocess.check_output(command, cwd=cwd, env=inherited | environment, text=True).split()


def test_rounding_does_not_depend_on_what_was_compiled_before():
    assert python(AFTER_FASTMATH, "first") == python(AFTER_FASTMATH, "after")


def test_a_kernel_from_the_cache_needs_little_of_numba_and_can_still_be_called_by_a_new_one(tmp_path):
    first, second = (python(LOADED_AND_LINKED, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first == ["49.5", "0", "True", "4950.0", "4900.5"]
    assert second == ["49.5", "1", "False", "4950.0", "4900.5"]


def test_every_kernel_is_compiled_with_the_same_options():
    sources = Path(wearcast.models.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"\bn?jit\b", path.read_text())] == ["compiling.py"]


@pytest.fixture
def package(tmp_path):
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 1))
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    return tmp_path


def test_an_edit_to_a_called_kernel_recompiles_its_caller(package):
    assert python(CALL, cwd=package) == ["1", "0"]
    (package / "inner.py").write_text(KERNEL.format("", "inner", 2))
    assert python(CALL, cwd=package) == ["2", "0"]


def test_with_no_writable_install_or_home_only_a_private_folder_is_used(package):
    (package / "__pycache__").touch()  # a file in the way stops root too
    homeless = {"cwd": package, "HOME": os.devnull, "TMPDIR": str(package)}
    assert [python(CALL, **homeless) for _ in range(2)] == [["1", "0"], ["1", "1"]]
    (package / f"wearcast-kernels-{os.getuid()}").chmod(0o777)
    assert python(CALL, **homeless) == ["1", "0"]
