"""Running the files of a batch: here, in other processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, TypeAlias

from ..utils.errors import InputError, error_message, install_hint, warn
from ..utils.memory import share_memory
from ..utils.tasks import Progress, progress_between
from .job import Outcome, process
from .settings import Settings

Places: TypeAlias = list[tuple[Path, Path]]
"""Each file, and the folder for its results."""
Done: TypeAlias = Callable[[Outcome], None]

_CONNECT_SECONDS = 10
_KILLED = "Its workers died, most likely for lack of memory. Give them more, or crop the image."


def run_here(places: Places, settings: Settings, done: Done, progress: Progress | None) -> None:
    for index, place in enumerate(places):
        done(
            process(
                *place,
                settings,
                progress_between(progress, index / len(places), (index + 1) / len(places)),
            )
        )


def run_in_processes(places: Places, settings: Settings, done: Done, jobs: int) -> None:
    """The workers live only while a pipe from here is open: however this ends, they end too."""
    context, workers = multiprocessing.get_context("spawn"), min(jobs, len(places))
    lifeline, our_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline, workers))
    try:
        for future in as_completed([pool.submit(process, *place, settings) for place in places]):
            done(future.result())
        pool.shutdown()
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process died, most likely for lack of memory. "
            "Run again with fewer jobs; finished images are kept."
        ) from error
    finally:
        our_end.close()
        pool.shutdown()
        lifeline.close()


def run_on_cluster(places: Places, settings: Settings, done: Done, address: str) -> None:
    try:
        import distributed
    except ImportError as error:
        raise InputError(f"A cluster needs dask.distributed. {install_hint('cluster')}") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, such as "
            "tcp://host:8786, and that the scheduler is running."
        ) from error
    with client:
        if not client.nthreads():
            warn(f"The cluster at {address} has no workers yet. The run waits for one.")
        shared = client.submit(_identity, settings)
        futures = {client.submit(process, *place, shared, pure=False): place for place in places}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except CancelledError as error:
                raise InputError(
                    f"The cluster at {address} dropped the work. Check that it is running, "
                    "and run again; finished images are kept."
                ) from error
            except distributed.KilledWorker:
                outcome = Outcome(*futures[future], error=_KILLED)
            except Exception as error:  # Its workers may lack this package.
                outcome = Outcome(*futures[future], error=error_message(error))
            done(outcome)


def _start_worker(lifeline: Any, workers: int) -> None:
    def end_with_the_batch() -> None:
        wait([lifeline])  # Nothing is ever sent, so this returns when the other end is closed.
        os._exit(1)

    # Ctrl-C reaches the workers too, and each would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_batch, daemon=True).start()
    share_memory(workers)


def _identity(settings: Settings) -> Settings:
    """As a task of its own, a large reference is sent once."""
    return settings
