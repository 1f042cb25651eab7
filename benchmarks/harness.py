"""Runs each piece of work in a process of its own, so that its peak memory is its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psutil

HERE = Path(__file__).resolve().parent
PEERS = HERE.parent / ".venv-peers"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Unmeasured(Exception):
    """A row that could not be run, and why."""


@dataclass(frozen=True)
class Result:
    seconds: float
    megabytes: float
    answer: Any = None


def ours(job: str, cores: int = 1, **arguments: Any) -> Result:
    """`job` names a function in jobs/, as `module.function`."""
    return _work(Path(sys.executable), job, cores, arguments)


def peer(job: str, **arguments: Any) -> Result:
    return _work(_peers_python(), job, 1, arguments)


def command(*arguments: str | Path, **environment: str) -> Result:
    """Wall time of a wearcast command, and the peak memory of all its processes together."""
    program = Path(sys.executable).with_name("wearcast")
    with tempfile.TemporaryFile("w+") as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [program, *arguments], stdout=output, stderr=output, env=os.environ | environment
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            # Look seldom during a long command, which needs the cores itself.
            time.sleep(min(0.5, 0.002 + (time.perf_counter() - began) / 200))
        seconds = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise Unmeasured(f"wearcast {' '.join(map(str, arguments))} failed:\n{text[-2000:]}")
    return Result(seconds, peak / 1e6, text)


def _work(python: Path, job: str, cores: int, arguments: dict[str, Any]) -> Result:
    request = [python, HERE / "worker.py", job, str(cores), json.dumps(arguments, default=str)]
    done = subprocess.run(request, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if done.returncode:
        raise Unmeasured(f"{job} failed:\n{done.stderr[-2000:]}")
    return Result(**json.loads(done.stdout.splitlines()[-1]))


@cache
def _peers_python() -> Path:
    python, installed = PEERS / "bin" / "python", PEERS / "installed.txt"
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
