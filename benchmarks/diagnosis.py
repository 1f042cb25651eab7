"""Time and memory of `wearcast diagnose` on 10 s at 50 kHz: python benchmarks/diagnosis.py [METHOD ...]

Each figure is that of a whole process, start-up included, once its kernels are compiled.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from wearcast.models.diagnosis.simulation import SimulatedMachine
from wearcast.models.features.bearing import FaultOrders

MACHINE = SimulatedMachine(FaultOrders(3.585, 5.415, 4.7135), rpm=1000, rate=50_000, seconds=10)


def measure(path, method):
    """Wall seconds, CPU seconds, peak megabytes and the verdict."""
    command = [sys.executable, "-m", "wearcast", "diagnose", path, "--method", method, "--json"]
    command += ["--rate", "50000", "--rpm", "1000", "--orders", "3.585,5.415,4.7135"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        answer = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return (
        time.perf_counter() - start,
        usage.ru_utime + usage.ru_stime,
        megabytes,
        json.loads(answer)["fault"],
    )


def main(methods):
    signal = MACHINE.record("inner", snr_db=5)
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, "whole.npy")
        short = Path(folder, "short.npy")
        np.save(whole, signal)
        np.save(short, signal[:10_000])
        for method in methods:
            measure(short, method)
            wall, cpu, megabytes, fault = measure(whole, method)
            print(f"diagnose {method:<9}{wall:6.1f} s {cpu:6.1f} s CPU {megabytes:6.0f} MB  fault: {fault}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto", "awpf"])
