"""`worker.py MODULE.FUNCTION CORES ARGUMENTS`: run one job and print its result as JSON."""

import json
import os
import resource
import sys
from importlib import import_module


def main(job: str, cores: str, arguments: str) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(cores) :])
    module, function = job.split(".")
    seconds, answer = getattr(import_module(f"jobs.{module}"), function)(**json.loads(arguments))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    result = {"seconds": seconds, "megabytes": peak / 1e6, "answer": answer}
    print("\n" + json.dumps(result, default=lambda array: array.tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
