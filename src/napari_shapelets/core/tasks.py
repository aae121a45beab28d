"""Threads and progress reports."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[float], None]
"""Called with the fraction done. It cancels the work by raising."""

Item = TypeVar("Item")
Result = TypeVar("Result")


def cpu_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def part(progress: Progress | None, start: float, stop: float) -> Progress:
    """A report for one step, which fills `progress` from `start` to `stop`."""

    def report(done: float) -> None:
        if progress is not None:
            progress(start + (stop - start) * done)

    return report


def threaded(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    """`work` on every item, across all cores. It must release the GIL to gain from them."""
    report = part(progress, 0, 1)
    report(0)
    if len(items) == 1:
        return [work(items[0])]
    results = []
    pool = ThreadPoolExecutor(cpu_count())
    try:
        for result in pool.map(work, items):
            results.append(result)
            report(len(results) / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results
