"""The package as it installs, away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = {
    "wearcast": "wearcast",
    "flows": "wearcast/flows",
    "tasks": "wearcast/tasks",
    "models": "wearcast/models",
}


def test_the_wheel_holds_the_whole_package_and_nothing_else(tmp_path):
    source = tmp_path / "source"
    site = tmp_path / "site"
    for name in (*FOLDERS, "tests", "benchmarks"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(*source.glob("dist/*.whl")) as wheel:
        wheel.extractall(site)
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{home}/{path.relative_to(source / name).as_posix()}"
        for name, home in FOLDERS.items()
        for path in (source / name).rglob("*")
        if path.is_file()
    }
    assert "wearcast/py.typed" in packed

    script = "import wearcast; print(wearcast.models.__file__); wearcast.init('w')"
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", f"import wearcast.models; {script}"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(str(site)), done.stderr
    assert (tmp_path / "w/params.yaml").read_text() == (ROOT / "params.yaml").read_text()
