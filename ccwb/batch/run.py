"""Run the pipeline over many files, and give the records in input order."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from functools import partial

from ccwb.batch.discovery import PLOT_SUFFIX, Input
from ccwb.batch.outputs import OutputTree, destination_of
from ccwb.batch.workers import InProcess, WorkerPool, available_cores
from ccwb.errors import CcwbError, PhotoError
from ccwb.pipeline import as_record, correct_file, estimate_file
from ccwb.plan import Plan
from ccwb.record import Record

Task = Callable[[], Record]
Records = Generator[Record, None, None]

_IN_FLIGHT_PER_WORKER = 8


def estimate_all(inputs: Iterable[Input], plots: OutputTree | None, plan: Plan) -> Records:
    def task_for(item: Input) -> Task:
        plot = None
        if plots:
            plots.claim(item, plot := plots.mirrored(item) + PLOT_SUFFIX)
        return partial(estimate_file, item.path, plan, plot)

    return run(inputs, task_for, plan.options.jobs)


def correct_all(inputs: Iterable[Input], tree: OutputTree, plan: Plan) -> Records:
    def task_for(item: Input) -> Task:
        destination = destination_of(item.path, tree.mirrored(item), plan.options.output_format)
        tree.claim(item, destination.picture)
        return partial(correct_file, item.path, destination, plan)

    return run(inputs, task_for, plan.options.jobs)


def run(inputs: Iterable[Input], task_for: Callable[[Input], Task], jobs: int | None) -> Records:
    """Only a few files are in flight at a time, so memory does not grow with their number."""
    inputs, jobs = iter(inputs), jobs or available_cores()
    first = list(itertools.islice(inputs, 2))
    executor = WorkerPool(jobs) if len(first) > 1 else InProcess()
    pending: deque[tuple[str, Future[Record]]] = deque()
    try:
        for item in itertools.chain(first, inputs):
            pending.append((item.path, _submit(executor, item, task_for)))
            while pending and (len(pending) > _IN_FLIGHT_PER_WORKER * jobs or pending[0][1].done()):
                yield _collect(*pending.popleft())
        while pending:
            yield _collect(*pending.popleft())
    finally:
        executor.shutdown(cancel_futures=True)


def _submit(executor: Executor, item: Input, task_for: Callable[[Input], Task]) -> Future[Record]:
    try:
        if item.problem:
            raise PhotoError(item.problem)
        return executor.submit(as_record, item.path, task_for(item))
    except CcwbError as error:
        refused: Future[Record] = Future()
        refused.set_exception(error)
        return refused


def _collect(path: str, future: Future[Record]) -> Record:
    return as_record(path, future.result)
