"""`worker.py MODULE.FUNCTION CORES ARGUMENTS`: run one job and print its result as JSON."""

import json
import os
import resource
import sys
from importlib import import_module
from pathlib import Path


def main(job: str, cores: str, arguments: str) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(cores) :])
    module, function = job.split(".")
    seconds, answer = getattr(import_module(f"jobs.{module}"), function)(**json.loads(arguments))
    result = {"seconds": seconds, "megabytes": _peak_bytes() / 1e6, "answer": answer}
    print("\n" + json.dumps(result, default=lambda array: array.tolist()))


def _peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux's ru_maxrss would count the parent's memory too.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
