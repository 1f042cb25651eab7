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
ROOM_FOR_THE_INDEX_ONLY = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
CALL = "from outer import outer; print(outer(), sum(outer.compiled.dispatcher.stats.cache_hits.values()))"


def python(*arguments, cwd=None, **environment):
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", *arguments]
    return subprocess.check_output(command, cwd=cwd, env=inherited | environment, text=True).split()


def test_rounding_does_not_depend_on_what_was_compiled_before():
    assert python(AFTER_FASTMATH, "first") == python(AFTER_FASTMATH, "after")


def test_every_kernel_is_compiled_with_the_same_options():
    sources = Path(wearcast.models.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"\bn?jit\b", path.read_text())] == ["compiling.py"]


@pytest.fixture
def package(tmp_path):
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 1))
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    return tmp_path


def test_an_edit_to_a_called_kernel_or_to_its_constant_recompiles_the_caller(package):
    (package / "constants.py").write_text("VALUE = 2")
    assert python(CALL, cwd=package) == ["1", "0"]
    (package / "inner.py").write_text(KERNEL.format("import constants", "inner", "constants.VALUE"))
    assert python(CALL, cwd=package) == ["2", "0"]
    (package / "constants.py").write_text("VALUE = 3")
    assert python(CALL, cwd=package) == ["3", "0"]
    assert len(list(package.rglob("*.nbc"))) == 1


def test_after_a_failed_write_a_changed_kernel_does_not_run_its_old_code(package):
    shared = {"cwd": package, "NUMBA_CACHE_DIR": str(package / "cache")}
    assert python(CALL, **shared) == ["1", "0"]
    (package / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner() + 1"))
    assert python(ROOM_FOR_THE_INDEX_ONLY + CALL, **shared) == ["2", "0"]
    assert python(CALL, **shared) == ["2", "0"]


def test_a_damaged_cache_is_replaced(package):
    python(CALL, cwd=package)
    (code,) = package.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert python(CALL, cwd=package) == ["1", "0"] and not code.exists()


def test_with_no_writable_install_or_home_only_a_private_folder_is_used(package):
    (package / "__pycache__").touch()  # a file in the way stops root too
    homeless = {"cwd": package, "HOME": os.devnull, "TMPDIR": str(package)}
    assert [python(CALL, **homeless) for _ in range(2)] == [["1", "0"], ["1", "1"]]
    (package / f"wearcast-kernels-{os.getuid()}").chmod(0o777)
    assert python(CALL, **homeless) == ["1", "0"]
