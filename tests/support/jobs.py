"""Work that a helper process can import."""

import os
import time
from pathlib import Path

from wearcast.tasks.core import processes


def meet(job):
    """The parent's first job lasts until a helper has taken one. Answers with its number and its process."""
    number, parent, sign, fate = job
    if os.getpid() != parent:
        sign.touch()
        if fate == "dies":
            os._exit(1)
        if fate == "fails":
            raise ValueError("in a worker")
    while not sign.exists():
        time.sleep(0.01)
    return number, os.getpid()


def keep_a_worker():
    """Prints how many processes have worked, and waits to be killed."""
    processes.usable_cores = lambda: 2
    with processes.keeping_pool():
        jobs = [(number, os.getpid(), Path("sign").resolve(), "lives") for number in range(4)]
        print(len({pid for _, pid in processes.on_processes(meet, jobs)}), flush=True)
        time.sleep(60)
