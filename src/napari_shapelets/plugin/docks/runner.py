"""Running actions off the GUI thread, one at a time."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Signal

from ...utils.errors import InputError, collected_warnings, error_message
from ...utils.tasks import Cancelled
from ..actions.action import Action

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Job:
    action: Action
    then: Callable[[Any], str]
    is_lasting: bool
    is_unasked: bool
    cancelled: threading.Event = field(default_factory=threading.Event)
    result: Any = None
    error: Exception | None = None
    warnings: list[str] = field(default_factory=list)


class Runner(QObject):
    progressed = Signal(float)
    busy_changed = Signal(bool)
    reported = Signal(str, str)
    """A message, and whether it is a "note", a "warning" or an "error"."""
    _ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._running: _Job | None = None
        self._waiting: list[_Job] = []
        self.complaint: str | None = None
        """The latest error of work that the user did not ask for, such as following the brush."""
        self._ended.connect(self._finish)
        if (application := QCoreApplication.instance()) is not None:
            application.aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def start(
        self,
        action: Action,
        then: Callable[[Any], str],
        *,
        interrupt: bool = True,
        lasting: bool = False,
    ) -> None:
        """Run an action after the current one, in the place of any other that waits.

        `then` takes what the action shows, and gives the message for the user. Brush strokes do
        not `interrupt`: on a large image, a moving brush would never let one finish. Work that
        writes files is `lasting`: it interrupts none, and only Cancel stops or displaces it.
        """
        if not lasting:
            self._waiting = [job for job in self._waiting if job.is_lasting]
        if interrupt and self._running is not None:
            if lasting or self._running.is_lasting:
                self.reported.emit("This will start when the work before it is done.", "note")
            else:
                self._running.cancelled.set()
        self._waiting.append(_Job(action, then, lasting, not interrupt))
        if not self.busy:
            self._start_next()
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        self._waiting = []
        if self._running is not None:
            self._running.cancelled.set()

    def report_error(self, error: Exception) -> None:
        if not isinstance(error, InputError):
            _log.error("An action failed.", exc_info=error)
        self.reported.emit(error_message(error), "error")

    def _start_next(self) -> None:
        self._running = self._waiting.pop(0) if self._waiting else None
        if self._running is not None:
            threading.Thread(target=self._work, args=(self._running,), name="shapelets").start()

    def _work(self, job: _Job) -> None:
        def progress(done: float) -> None:
            if job.cancelled.is_set():
                raise Cancelled
            self.progressed.emit(done)

        with suppress(Cancelled), collected_warnings() as job.warnings:
            try:
                job.result = job.action.compute(progress)
            except Exception as error:
                job.error = error
        with suppress(RuntimeError):  # Qt has shut down meanwhile.
            self._ended.emit(job)

    def _finish(self, job: _Job) -> None:
        try:
            if job.cancelled.is_set():
                return
            if job.error is not None:
                raise job.error
            with collected_warnings() as later:
                message = job.then(job.action.show(job.result))
            warnings = [*job.warnings, *later]
            text = f"{' '.join(warnings)}\n{message}".strip()
            self.reported.emit(text, "warning" if warnings else "note")
        except Exception as error:
            self.complaint = error_message(error) if job.is_unasked else None
            self.report_error(error)
        finally:
            self._start_next()
            if not self.busy:
                self.busy_changed.emit(False)
