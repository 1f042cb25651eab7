"""Runs each piece of work in a process of its own, so that its peak memory is its own."""

import compileall
import json
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from io import BytesIO
from pathlib import Path
from typing import Any

import psutil

HERE = Path(__file__).resolve().parent
PEERS = HERE.parent / ".venv-peers"
FIRST_RELEASE = "d375e2f"
BY_CPU_TIME = "WEARCAST_BENCH_CPU"  # a variable that `--cpu` sets
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Unmeasured(Exception):
    """A row that could not be run, and why."""


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    answer: Any = None


@dataclass
class Bench:
    scratch: Path
    scale: float  # below 1, a trial on less data

    def size(self, full: int) -> int:
        return max(2, round(full * self.scale))

    @cached_property
    def femto(self) -> Path:
        """The raw files, unpacked."""
        archives = sorted((Path(os.environ.get("WEARCAST_DATA", "")) / "femto").glob("*.tar.xz"))
        if not archives:
            raise Unmeasured("WEARCAST_DATA names no folder that holds femto/*.tar.xz")
        folder = self.scratch / "femto"
        for archive in archives:
            with tarfile.open(archive) as packed:
                members = packed.getmembers()
                packed.extractall(folder, members[: self.size(len(members))], filter="data")
        return folder


def ours(job: str, cores: int = 1, **arguments: Any) -> Result:
    """`job` names a function in jobs/, as `module.function`."""
    return _work(Path(sys.executable), job, cores, arguments)


def peer(job: str, **arguments: Any) -> Result:
    return _work(_peers_python(), job, 1, arguments)


def command(*arguments: str | Path, release: Path | None = None, **environment: str) -> Result:
    """Wall time of a wearcast command, the peak memory of all its processes together, and what it printed."""
    environment = os.environ | environment | ({"PYTHONPATH": str(release)} if release else {})
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        used = _cpu_of_children()
        call = [sys.executable, "-P", "-m", "wearcast", *arguments]
        process = subprocess.Popen(call, stdout=output, stderr=output, env=environment)
        with ThreadPoolExecutor(1) as pool:
            peak = pool.submit(_peak_memory, process.pid, ended := threading.Event())
            try:
                process.wait()
                wall = time.perf_counter() - began
                cpu = _cpu_of_children() - used
            finally:
                ended.set()
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise Unmeasured(f"wearcast {' '.join(map(str, arguments))} failed:\n{text[-2000:]}")
    return Result(cpu if os.environ.get(BY_CPU_TIME) else wall, peak.result() / 1e6, text)


@cache
def first_release() -> Path:
    """A folder with that commit's package, from git. It runs on today's libraries, and keeps its kernels."""
    folder = HERE.parent / ".venv-release" / FIRST_RELEASE
    if not folder.exists():
        layers = ("flows", "tasks", "models")
        call = ["git", "-C", HERE.parent, "archive", FIRST_RELEASE, "wearcast", *layers]
        if (done := subprocess.run(call, capture_output=True)).returncode:
            raise Unmeasured(f"git does not have the commit {FIRST_RELEASE}. Fetch the whole history.")
        with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
        for layer in layers:
            shutil.move(folder / layer, folder / "wearcast")
    byte_compile(folder)
    return folder


def byte_compile(root: Path) -> None:
    """As an install does. Where Python may not write bytecode itself, every command would pay for it."""
    for layer in ("wearcast", "flows", "tasks", "models"):
        if (root / layer).is_dir():
            compileall.compile_dir(root / layer, quiet=1)


def _peak_memory(parent: int, ended: threading.Event) -> int:
    """Looks seldom during a long command, which needs the cores itself."""
    peak = 0
    pause = 0.05
    while not ended.wait(pause := min(1.3 * pause, 0.5)):
        with suppress(psutil.Error):
            family = [process := psutil.Process(parent), *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
    return peak


def _cpu_of_children() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _work(python: Path, job: str, cores: int, arguments: dict[str, Any]) -> Result:
    request = [python, HERE / "worker.py", job, str(cores), json.dumps(arguments, default=str)]
    done = subprocess.run(request, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if done.returncode:
        raise Unmeasured(f"{job} failed:\n{done.stderr[-2000:]}")
    return Result(**json.loads(done.stdout.splitlines()[-1]))


@cache
def _peers_python() -> Path:
    python = PEERS / "bin" / "python"
    installed = PEERS / "installed.txt"
    wanted = HERE / "peers.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print(f"Installing the peers into {PEERS}", file=sys.stderr)
        if not python.exists():
            venv.create(PEERS, with_pip=True)
        install = [python, "-m", "pip", "install", "--quiet", "--no-deps", "--requirement", wanted]
        if subprocess.run(install, stdout=sys.stderr).returncode:
            raise Unmeasured("the peers could not be installed")
        installed.write_text(wanted.read_text())
    return python
