"""Imports point down only, and the light commands stay light."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from support import fleets
from wearcast.models.prognosis.unpacking import HOMES

ROOT = Path(__file__).parent.parent
LAYERS = ["wearcast", "flows", "tasks", "models"]
FORBIDDEN = {
    "tasks": {"prefect", "prefect_dask"},
    "models": {"prefect", "mlflow", "duckdb", "dvc", "pathlib", "pickle"},
}
KERNELS_ON_DISK = {("kernel_cache.py", "pathlib"), ("compiling.py", "pickle")}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_down(layer):
    allowed = [*LAYERS[LAYERS.index(layer) :], "__version__"]
    found = [(path, name.split(".")) for path in (ROOT / layer).rglob("*.py") for name in imports_of(path)]
    assert found
    assert not [(path, parts) for path, parts in found if parts[0] == "wearcast" and parts[1] not in allowed]
    found = [(path, parts) for path, parts in found if (path.name, parts[0]) not in KERNELS_ON_DISK]
    assert not [(path, parts) for path, parts in found if parts[0] in FORBIDDEN.get(layer, ())]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_the_folders_of_a_layer_form_no_circle(layer):
    needs = {}
    for path in (ROOT / layer).rglob("*.py"):
        own = path.relative_to(ROOT / layer).parts[0].removesuffix(".py")
        named = [*imports_of(path), *re.findall(r'"(wearcast\.[\w.]+)', path.read_text(encoding="utf-8"))]
        inner = {name.split(".")[2] for name in named if name.startswith(f"wearcast.{layer}.")}
        needs.setdefault(own, set()).update(inner - {own})
    assert any(needs.values())
    TopologicalSorter(needs).prepare()  # raises CycleError, which names the circle


def test_models_and_tasks_have_no_loose_modules():
    loose = [path.name for layer in ("models", "tasks") for path in (ROOT / layer).glob("*.py")]
    assert loose == ["__init__.py", "__init__.py"]


def test_every_stored_part_is_listed_where_it_is_defined():
    defined = {
        ".".join(path.relative_to(ROOT / "models").with_suffix("").parts).removesuffix(".__init__"): set(
            names
        )
        for path in (ROOT / "models").rglob("*.py")
        if (names := re.findall(r'@storable\(\s*"([^"]+)"', path.read_text(encoding="utf-8")))
    }
    assert defined == {module: set(names) for module, names in HOMES.items()}


def loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "wearcast", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    names = [line.rsplit("|", 1)[-1].strip().split(".") for line in lines if line.startswith("import time")]
    return {".".join(name[:depth]) for name in names for depth in (1, 2)}


def test_help_loads_no_numerical_library():
    loaded = loaded_by("--help")
    assert "typer" in loaded and not loaded & {"numpy", "pandas", "numba", "prefect", "mlflow"}


def test_predict_loads_neither_prefect_nor_mlflow(tmp_path):
    fleets.table(fleets.history(3)).to_csv(path := tmp_path / "lives.csv", index=False)
    loaded = loaded_by("predict", path, "--history", path, "--threshold", 50, "--method", "pf")
    assert "numba" in loaded and not loaded & {"prefect", "mlflow", "torch", "sklearn"}


def test_a_run_with_no_news_loads_no_compiler(plant):
    for command in ("evaluate", "report"):
        *_, loaded = (loaded_by("-C", plant.root, command) for _ in range(2))
        assert "duckdb" in loaded and "numba" not in loaded
