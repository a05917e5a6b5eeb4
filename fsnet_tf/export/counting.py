"""Reports a long step's progress through a callback that takes only words."""

import time
from collections.abc import Callable

_SECONDS_BETWEEN_REPORTS = 3.0


def counting(on_step: Callable[[str], None], step: str, total: int) -> Callable[[int], None]:
    """The first count announces the step. Later ones are passed on every few seconds."""
    last: float | None = None

    def report(done: int) -> None:
        nonlocal last
        if last is None or time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            on_step(step if last is None else f"{step}: {min(done, total)} of {total}")
            last = time.monotonic()

    return report
