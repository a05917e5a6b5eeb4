"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fsnet_lite.support.progress import Progress

if TYPE_CHECKING:
    import rich.progress

_SECONDS_BETWEEN_LINES = 10
_FIRST_STEP = "working"  # Until the command names one. A log has it only if that takes long.


class _Lines:
    def __init__(self) -> None:
        self._step = self._line = _FIRST_STEP
        self._began_at = self._printed_at = time.monotonic()
        self._time_left = ""

    def show_time_left(self, words: str) -> None:
        self._time_left = words and f", {words}"

    def __call__(self, step: str, done: int = 0, total: int | None = None) -> None:
        self._line = f"{step}: {done}/{total}" if total else step
        if step != self._step:
            self._step, self._began_at = step, time.monotonic()
            self._print(self._time_left)

    def repeat_until(self, finished: threading.Event) -> None:
        """So that a log never falls silent, even in a step that has nothing to count."""
        while not finished.wait(self._seconds_to_next_line()):
            if self._seconds_to_next_line() <= 0:
                self._print(
                    self._time_left or f", {time.monotonic() - self._began_at:.0f} s so far"
                )

    def _seconds_to_next_line(self) -> float:
        return self._printed_at + _SECONDS_BETWEEN_LINES - time.monotonic()

    def _print(self, ending: str) -> None:
        self._printed_at = time.monotonic()
        print(f"{self._line}{ending}\n", end="", file=sys.stderr, flush=True)  # In one write.


class _Bar:
    def __init__(self, display: "rich.progress.Progress") -> None:
        self._display, self._step, self._time_left = display, "", ""
        self(_FIRST_STEP)

    def show_time_left(self, words: str) -> None:
        self._time_left = words

    def __call__(self, step: str, done: int = 0, total: int | None = None) -> None:
        if step != self._step:
            self._step = step
            for task_id in self._display.task_ids:
                self._display.remove_task(task_id)
            self._display.add_task(step, total=total, left=self._time_left)
        (task,) = self._display.tasks
        self._display.update(task.id, completed=done, total=total, left=self._time_left)
        task.finished_time = None  # The clock runs on until the next step.


def showing_progress() -> contextlib.AbstractContextManager[Progress]:
    return _showing_bar() if sys.stderr.isatty() else _showing_lines()


@contextlib.contextmanager
def _showing_lines() -> Iterator[Progress]:
    lines, finished = _Lines(), threading.Event()
    repeater = threading.Thread(target=lines.repeat_until, args=[finished], daemon=True)
    repeater.start()
    try:
        yield lines
    finally:
        finished.set()
        repeater.join()


@contextlib.contextmanager
def _showing_bar() -> Iterator[Progress]:
    import rich.progress  # Only a terminal is worth its time.
    from rich.console import Console

    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.fields[left]}", markup=False),
        console=Console(file=sys.stderr),
        transient=True,
        refresh_per_second=2,  # Drawing takes time from a benchmark.
    ) as display:
        yield _Bar(display)
