"""Keeps the converter's chatter out of a program's output."""

import contextlib
import os
import re
import tempfile
import threading
from collections.abc import Iterator

_CHATTER = re.compile(
    rb"[IW]\d{4} [\d:.]+ +\d+ \w+\.cc:\d+\]|\d{4}-[\d\-:. ]+ [IW] \S+\.cc:\d+\]"
    rb"|fully_quantize: |WARNING: All log messages before absl"
)
_STANDARD_ERROR = 2
_REDIRECTING = threading.Lock()


@contextlib.contextmanager
def without_chatter() -> Iterator[None]:
    """The converter writes to the descriptor itself, and no setting stops that.

    The descriptor is the whole process's, so all other lines are passed on when the block ends.
    """
    wants_all = os.environ.get("TF_CPP_MIN_LOG_LEVEL") == "0"
    with contextlib.ExitStack() as stack:
        if not wants_all and _REDIRECTING.acquire(blocking=False):
            stack.callback(_REDIRECTING.release)
            with contextlib.suppress(OSError):  # A program without a console has no descriptor.
                stack.enter_context(_filtering())
        yield


@contextlib.contextmanager
def _filtering() -> Iterator[None]:
    with os.fdopen(os.dup(_STANDARD_ERROR), "wb") as real, tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(real.fileno(), _STANDARD_ERROR)
            held.seek(0)
            real.writelines(line for line in held if not _CHATTER.match(line))
