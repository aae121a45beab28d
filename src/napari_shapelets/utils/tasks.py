"""Threads and progress reports."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[float], None]
"""Called with the fraction done. It cancels the work by raising."""

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cancelled(BaseException):
    """For a `Progress` to raise. Like `KeyboardInterrupt`, it is no error to be handled."""


_cores_are_busy = ContextVar("cores_are_busy", default=False)


def cpu_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def idle_cores() -> int:
    """How many threads a library may start here."""
    return 1 if _cores_are_busy.get() else cpu_count()


def progress_between(progress: Progress | None, start: float, stop: float) -> Progress:
    """A report for one step, which fills `progress` from `start` to `stop`."""

    def report(done: float) -> None:
        if progress is not None:
            progress(start + (stop - start) * done)

    return report


@contextmanager
def single_threaded() -> Iterator[None]:
    """Within this, `map_in_threads` starts no threads."""
    token = _cores_are_busy.set(True)
    try:
        yield
    finally:
        _cores_are_busy.reset(token)


def map_in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    """`work` on every item, across all cores. It must release the GIL to gain from them."""
    report = progress_between(progress, 0, 1)
    report(0)
    results = []
    pool = ThreadPoolExecutor(cpu_count(), initializer=_cores_are_busy.set, initargs=(True,))
    inline = len(items) == 1 or _cores_are_busy.get()
    try:
        for result in map(work, items) if inline else pool.map(work, items):
            results.append(result)
            report(len(results) / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results
