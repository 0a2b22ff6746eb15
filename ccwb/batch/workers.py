"""Worker processes that can die, or be killed, without taking the run along."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from ccwb.errors import PhotoError

T = TypeVar("T")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class InProcess(Executor):
    """Does the work at once, for a run too small to pay for starting a worker."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class WorkerPool(Executor):
    """Unlike `ProcessPoolExecutor`, a crash fails only the task that caused it."""

    def __init__(self, size: int) -> None:
        self._threads = ThreadPoolExecutor(size)
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, work in progress is stopped too."""
        self._threads.shutdown(wait=not cancel_futures, cancel_futures=cancel_futures)
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.stop()
        self._threads.shutdown(wait)

    def _run(self, task: Callable[[], T]) -> T:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise PhotoError("interrupted")
            if thread not in self._workers or not self._workers[thread].is_alive():
                self._workers[thread] = _Worker()
        return self._workers[thread].run(task)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # OpenMP hangs after a fork
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def run(self, task: Callable[[], T]) -> T:
        try:
            self._connection.send(task)
            return self._connection.recv()
        except (EOFError, OSError) as error:
            self._process.join()
            raise PhotoError(f"the decoder crashed ({_ending(self._process.exitcode)})") from error

    def stop(self) -> None:
        self._process.terminate()
        self._process.join(5)
        self._process.kill()


def _ending(exit_code: int | None) -> str:
    if exit_code is None or exit_code >= 0:
        return f"exit status {exit_code}"
    return (signal.strsignal(-exit_code) or f"signal {-exit_code}").lower()


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, _unwind)
    try:
        while True:
            connection.send(connection.recv()())
    except (EOFError, ConnectionError):
        pass


def _unwind(number: int, frame: object) -> None:
    """Leave through `finally` blocks, which remove a partial output."""
    raise SystemExit(128 + number)
