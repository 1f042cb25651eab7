"""Where a step's batches run: on this machine's threads, or as Prefect tasks on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from wearcast.tasks.core.batches import threaded
from wearcast.tasks.core.network import bypass_proxy
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.settings.operations import ClusterOptions

WAIT_FOR_WORKERS = 60  # seconds
# Batches in flight for each worker thread. Finished batches wait in the workers' memory until fetched.
AHEAD = 4


@task(cache_policy=NO_CACHE, persist_result=False)
def _batch(work: Callable[[], Any]) -> Any:
    return work()


@contextmanager
def mapper_for(cluster: ClusterOptions, step: str) -> Iterator[Callable[..., Iterable[Any]]]:
    if cluster.address is None:
        yield threaded
        return
    address = cluster.address
    with ExitStack() as stack:

        @cache
        def connection() -> Any:  # made only if the step has work to send
            return stack.enter_context(_connected(address))

        def mapper(function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
            batch = _batch.with_options(name=f"{step}-batch")
            in_flight: deque[Any] = deque()
            for job in jobs:
                runner = connection()
                # Wrapped, so that Prefect does not search the job's every field for futures.
                in_flight.append(runner.submit(batch, {"work": partial(function, job)}))
                if len(in_flight) > AHEAD * sum(runner.client.nthreads().values()):
                    yield _result(in_flight.popleft(), runner)
            while in_flight:
                yield _result(in_flight.popleft(), connection())

        yield mapper


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address) as runner:
        try:
            runner.client  # noqa: B018  (connects)
        except OSError as cause:
            raise UnreachableError(
                f"No Dask scheduler answers at {address}. Start one, or set cluster.address to null."
            ) from cause
        _keep_workers_off_the_proxy(runner.client)
        yield runner


def _keep_workers_off_the_proxy(client: Any) -> None:
    """They report to Prefect themselves, with its password. Those that join later are told too."""
    from distributed import WorkerPlugin
    from prefect.settings import PREFECT_API_URL

    url = PREFECT_API_URL.value() or ""

    class Direct(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            bypass_proxy(url)

    client.register_plugin(Direct(), name="wearcast-direct")


def _result(future: Any, runner: Any) -> Any:
    """Dask reruns a lost worker's batches elsewhere, but with no worker left it would wait for ever."""
    from distributed import CancelledError, KilledWorker

    future.wait(timeout=5)
    while not future.wrapped_future.done():
        _require_a_worker(runner)
        future.wait(timeout=5)
    try:
        return future.result()
    except (CancelledError, KilledWorker) as cause:
        raise UnreachableError(f"The Dask cluster at {runner.address} lost a batch: {cause}") from cause


def _require_a_worker(runner: Any) -> None:
    try:
        runner.client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS)
    except TimeoutError as cause:
        raise UnreachableError(
            f"The Dask scheduler at {runner.address} has no workers. Start one with `dask worker`, or "
            "set cluster.address to null."
        ) from cause
