"""Work on many files at once, and give the results in input order."""

import itertools
import logging
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ccwb.batch.workers import InProcess, WorkerPool, available_cores
from ccwb.errors import CcwbError, Stopped, UsageError, as_ccwb_error, require_extra
from ccwb.options.groups import RunOptions
from ccwb.record import Record, record_of

_IN_FLIGHT_PER_WORKER = 8
_MOST_WAITING = 2000  # finished records behind a slow file
_PATIENCE = 0.25  # seconds for which a finished file waits for others to join its batch
_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C is only seen between waits
_DEFAULT_TIMEOUT = 600.0
_log = logging.getLogger(__name__)


class _OfFile(Protocol):
    @property
    def path(self) -> str: ...


Item = TypeVar("Item", bound=_OfFile)
Task = TypeVar("Task", bound=_OfFile)
Result = TypeVar("Result")
Records = Generator[Record, None, None]


@dataclass(frozen=True)
class Finished(Generic[Task, Result]):
    task: Task
    result: Result | CcwbError


class _Running(NamedTuple):
    task: Any
    future: Future[Any]


def spread(
    items: Iterable[Item],
    prepare: Callable[[Item], Task | Record],
    work: Callable[[Task], Result],
    options: RunOptions,
) -> Generator[Record | Finished[Task, Result], None, None]:
    """Work on `items` in parallel, and yield a record or a result for each, in their order.

    `prepare` runs in this process, and turns an item into a task, or into a record if there is
    nothing to do. `work` runs on a worker, and turns a task into a result. Whatever goes wrong with
    a file costs one record. Memory does not grow with the number of files.
    """
    with closing(spread_in_batches(items, prepare, work, options)) as batches:
        for batch in batches:
            yield from batch


def spread_in_batches(
    items: Iterable[Item],
    prepare: Callable[[Item], Task | Record],
    work: Callable[[Task], Result],
    options: RunOptions,
    must_wait: Callable[[Item], bool] = lambda item: False,
) -> Generator[list[Record | Finished[Task, Result]], None, None]:
    """Do as `spread` does, but yield together the files that finish at about the same time.

    An item is not prepared while it `must_wait` for the result of an earlier one.
    """
    items = iter(items)
    first = list(itertools.islice(items, 2))
    executor, workers = _executor(options, several=len(first) > 1)
    sends_logs = _log.isEnabledFor(logging.DEBUG) and not isinstance(executor, InProcess)
    waiting: deque[Record | _Running] = deque()
    running = 0
    try:
        for item in itertools.chain(first, items):
            while waiting and must_wait(item):
                yield (batch := _next_batch(waiting, 1))
                running -= sum(isinstance(step, Finished) for step in batch)
            if not isinstance(task := _prepared(prepare, item), Record):
                waiting.append(_Running(task, executor.submit(_attempt, work, task, sends_logs)))
                running += 1
            elif waiting:
                waiting.append(task)
            else:
                yield [task]
                continue
            is_full = running >= _IN_FLIGHT_PER_WORKER * workers or len(waiting) > _MOST_WAITING
            if batch := _next_batch(waiting, running // 2 if is_full else None):
                running -= sum(isinstance(step, Finished) for step in batch)
                yield batch
        while waiting:
            yield _next_batch(waiting, len(waiting))
    finally:
        executor.shutdown(cancel_futures=True)


def _next_batch(
    waiting: deque[Record | _Running], wanted: int | None
) -> list[Record | Finished[Any, Any]]:
    """Remove the finished steps from the front of `waiting`, and return them.

    With `wanted`, first wait for one task to finish, and then briefly for that many.
    """
    if wanted is not None:
        futures = (step.future for step in waiting if isinstance(step, _Running))
        first = list(itertools.islice(futures, max(wanted, 1)))
        while wait(first[:1], _WAKE_SECONDS).not_done:
            pass
        wait(first, _PATIENCE)
    batch = []
    while waiting and (isinstance(waiting[0], Record) or waiting[0].future.done()):
        batch.append(_awaited(waiting.popleft()))
    return batch


def record_of_done(done: Record | Finished[Task, Record]) -> Record:
    """Return the record for a step of `spread`, where the work's own result is a record."""
    if isinstance(done, Record):
        return done
    return (
        done.result if isinstance(done.result, Record) else record_of(done.task.path, done.result)
    )


def local_workers(options: RunOptions) -> Executor:
    """Return worker processes on this machine, each of which starts when it is first needed."""
    return WorkerPool(options.jobs or available_cores(), _timeout(options))


def _timeout(options: RunOptions) -> float:
    return _DEFAULT_TIMEOUT if options.timeout is None else options.timeout


def _executor(options: RunOptions, several: bool) -> tuple[Executor, int]:
    if options.scheduler:
        require_extra("distributed", "dask", "--scheduler")
        from ccwb.batch.cluster import Cluster

        cluster = Cluster(options.scheduler, _timeout(options))
        return cluster, cluster.size
    if not several and not options.timeout:
        return InProcess(), 1
    return local_workers(options), options.jobs or available_cores()


def _prepared(prepare: Callable[[Item], Task | Record], item: Item) -> Task | Record:
    try:
        return prepare(item)
    except (UsageError, Stopped):
        raise
    except Exception as error:
        return record_of(item.path, as_ccwb_error(error))


def _attempt(
    work: Callable[[Task], Result], task: Task, sends_logs: bool
) -> tuple[Result | CcwbError, list[logging.LogRecord]]:
    with collected_logs(sends_logs) as logs:
        _log.debug("working on %s", task.path)
        try:
            return work(task), logs
        except Exception as error:
            return as_ccwb_error(error), logs


def _awaited(step: Record | _Running) -> Record | Finished[Any, Any]:
    if isinstance(step, Record):
        return step
    try:
        result, logs = step.future.result()
    except Stopped:
        raise
    except Exception as error:  # its worker crashed, hung, or could not be started
        return Finished(step.task, as_ccwb_error(error))
    replay(logs)
    return Finished(step.task, result)


class _Collector(logging.Handler):
    def __init__(self, records: list[logging.LogRecord]) -> None:
        super().__init__()
        self._records = records

    def emit(self, record: logging.LogRecord) -> None:
        """Keep a record, with its traceback turned into text that can be pickled."""
        record.msg = self.format(record)
        record.args = record.exc_info = record.exc_text = None
        self._records.append(record)


@contextmanager
def collected_logs(wanted: bool) -> Iterator[list[logging.LogRecord]]:
    records: list[logging.LogRecord] = []
    logger, collector = logging.getLogger("ccwb"), _Collector(records)
    if wanted:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(collector)
    try:
        yield records
    finally:
        logger.removeHandler(collector)


def replay(records: Iterable[logging.LogRecord]) -> None:
    for record in records:
        logging.getLogger(record.name).handle(record)
