"""Steps in processes of their own, which can be killed at a chosen moment."""

import itertools
import multiprocessing
import os
import signal
from pathlib import Path

from wearcast.tasks import steps
from wearcast.tasks.monitoring.announcing import monitored
from wearcast.tasks.store.workspace import Workspace

LOADED_LATE = (
    "wearcast.models.methods.pf",
    "wearcast.tasks.registry.pyfunc",
    "wearcast.tasks.report.plots",
    "matplotlib.backends.backend_agg",
    "matplotlib.figure",
    "mlflow.store.model_registry.sqlalchemy_store",
    "mlflow.store.tracking.sqlalchemy_store",
    "wearcast.models.filtering.compiled",
    "numba.cpython.unicode",
    "numba.np.arraymath",
    "numba.np.random.generator_methods",
    "numba.typed.typeddict",
    "numba.typed.typedlist",
    "ruamel.yaml",
    "scipy.optimize",
    "sklearn.linear_model",
    "sklearn.svm",
)


def start(function, *arguments):
    """Forked from a server that has imported the libraries once."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([*(f"{steps.__name__}.{name}" for name in steps.ORDER), *LOADED_LATE])
    process = context.Process(target=function, args=arguments)
    process.start()
    return process


def run_steps(root, *names):
    for name in names:
        steps.load(name)(Workspace.open(root))


def run_until_killed(root, name, moment):
    """Moments count from 0: one just before each file is put in place, and one just after."""
    moments = itertools.count()
    rename = Path.replace

    def pass_moment():
        if next(moments) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def replace(path, target):
        pass_moment()
        rename(path, target)
        pass_moment()

    Path.replace = replace
    run_steps(root, name)


def run_on_a_full_disk(root, *names):
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    try:
        run_steps(root, *names)
    except OSError:
        os._exit(28)


def die_while_monitored(root):
    with monitored(root, "evaluate"):
        os.kill(os.getpid(), signal.SIGKILL)
