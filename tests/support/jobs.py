"""Work that a helper process can import."""

import os
import time
from pathlib import Path


def meet(job):
    """The parent's first job lasts until a helper has taken one. Answers with its number and its process."""
    number, parent, sign, fate = job
    if os.getpid() != parent:
        sign.touch()
        if fate == "dies":
            os._exit(1)
    while not sign.exists():
        time.sleep(0.01)
    if fate == "fails" and number == 1:
        raise ValueError("job 1")
    return number, os.getpid()


def get_ready():
    with Path(os.environ["SIGN"]).open("a") as sign:
        sign.write(str(os.getpid()))
