"""Run work over many files, and give the records in input order."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from ccwb.batch.discovery import Input
from ccwb.batch.workers import InProcess, WorkerPool, available_cores
from ccwb.errors import PhotoError, UsageError, require_extra
from ccwb.options import Options
from ccwb.pipeline.files import record_of
from ccwb.record import Record

Records = Generator[Record, None, None]

_IN_FLIGHT_PER_WORKER = 8
_MOST_WAITING = 2000  # finished records behind a slow file
_DEFAULT_TIMEOUT = 600.0


class Job(NamedTuple):
    """`task` runs on a worker. `finish` runs here, given the call that fetches its result."""

    task: Callable[[], Any]
    finish: Callable[[Callable[[], Any]], Record] = lambda result: result()


class _Running(NamedTuple):
    path: str
    job: Job
    future: Future[Any]


def run(
    inputs: Iterable[Input], start: Callable[[Input], Record | Job], options: Options
) -> Records:
    """Whatever goes wrong with a file costs one record. Memory does not grow with their number."""
    inputs = iter(inputs)
    first = list(itertools.islice(inputs, 2))
    executor, workers = _executor(options, several=len(first) > 1)
    waiting: deque[Record | _Running] = deque()
    running = 0
    try:
        for item in itertools.chain(first, inputs):
            started = _start(item, start, executor)
            if not waiting and isinstance(started, Record):
                yield started
                continue
            waiting.append(started)
            running += isinstance(started, _Running)
            while waiting:
                if isinstance(head := waiting[0], _Running):
                    is_full = (
                        running >= _IN_FLIGHT_PER_WORKER * workers or len(waiting) > _MOST_WAITING
                    )
                    if not (is_full or head.future.done()):
                        break
                    running -= 1
                yield _finish(waiting.popleft())
        while waiting:
            yield _finish(waiting.popleft())
    finally:
        executor.shutdown(cancel_futures=True)


def _executor(options: Options, several: bool) -> tuple[Executor, int]:
    timeout = _DEFAULT_TIMEOUT if options.timeout is None else options.timeout
    if options.scheduler and not options.dry_run:
        require_extra("distributed", "dask", "--scheduler")
        from ccwb.batch.cluster import Cluster

        cluster = Cluster(options.scheduler, timeout)
        return cluster, cluster.size
    if not several and not options.timeout:
        return InProcess(), 1
    jobs = options.jobs or available_cores()
    return WorkerPool(jobs, timeout), jobs


def _start(
    item: Input, start: Callable[[Input], Record | Job], executor: Executor
) -> Record | _Running:
    try:
        if item.problem:
            raise PhotoError(item.problem)
        job = start(item)
        return (
            job if isinstance(job, Record) else _Running(item.path, job, executor.submit(job.task))
        )
    except UsageError:
        raise
    except Exception as error:
        return record_of(item.path, error)


def _finish(started: Record | _Running) -> Record:
    if isinstance(started, Record):
        return started
    try:
        return started.job.finish(started.future.result)
    except Exception as error:
        return record_of(started.path, error)
