"""Running one job's tasks in this process, on all local cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from shm_sim.model.errors import DataError, FileError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_IN_FLIGHT = 4  # tasks for each worker
_CONNECT_S = 20
_WORKERS_S = 120


def core_count(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise DataError(f"the number of jobs must be 1 or more, not {jobs}")
    return jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def results(
    job: Callable[[_Task], _Result], tasks: Iterable[_Task], jobs: int = 1, scheduler: str | None = None
) -> Iterator[_Result]:
    """Give `job(task)` for each task, as they finish. The job travels to each worker once, and keeps its caches."""
    if scheduler:
        return _on_cluster(pickle.dumps(job), iter(tasks), scheduler)
    return _on_cores(pickle.dumps(job), iter(tasks), jobs) if jobs > 1 else map(job, tasks)


@lru_cache(maxsize=4)
def _unpickled(job: bytes, thread: int) -> Any:
    """Each thread of a worker has a copy of its own."""
    return pickle.loads(job)


def _run(job: bytes, task: Any) -> Any:
    return _unpickled(job, threading.get_ident())(task)


class _Worker:
    """A local worker process's job."""

    job = b""

    @classmethod
    def start(cls, job: bytes) -> None:
        from threadpoolctl import threadpool_limits

        cls.job = job
        threadpool_limits(1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        threading.Thread(target=cls._die_with_parent, daemon=True).start()

    @staticmethod
    def _die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    @classmethod
    def run(cls, task: Any) -> Any:
        return _run(cls.job, task)


def _on_cores(job: bytes, tasks: Iterator[Any], jobs: int) -> Iterator[Any]:
    pool = futures.ProcessPoolExecutor(jobs, initializer=_Worker.start, initargs=(job,))
    try:
        running: set[futures.Future[Any]] = set()
        while running := running | {
            pool.submit(_Worker.run, t) for t in islice(tasks, _IN_FLIGHT * jobs - len(running))
        }:
            done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            yield from (future.result() for future in done)
    except futures.BrokenExecutor:
        raise FileError(
            "a worker process was killed, perhaps for lack of memory; run again with fewer --jobs"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(job: bytes, tasks: Iterator[Any], address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise DataError("--scheduler needs Dask: install shm-sim with the extra, as in pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FileError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError:
            raise FileError(f"the Dask scheduler at {address} has had no worker for {_WORKERS_S} s") from None
        shared = client.submit(bytes, job)  # a task, not scattered data, so that it outlives any worker
        running = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            running.update([client.submit(_run, shared, task, pure=False) for task in islice(tasks, max(count, 0))])

        submit(_IN_FLIGHT * sum(client.nthreads().values()))
        for batch in running.batches():
            for future in batch:
                try:
                    yield future.result()
                except (distributed.KilledWorker, futures.CancelledError) as error:
                    raise FileError(f"the cluster gave up on a task ({error}); run again to resume") from None
            submit(_IN_FLIGHT * max(1, sum(client.nthreads().values())) - running.count())
