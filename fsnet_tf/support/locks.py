"""Locks on folders, which end with their process however it ends."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from fsnet_lite.support.files import SCRATCH_PREFIX

_LOCK_FILE = f"{SCRATCH_PREFIX}lock"
# Two that ask at the same moment would otherwise both be refused.
_PATIENCE_SECONDS = 0.1


@contextlib.contextmanager
def locking(folder: Path) -> Iterator[bool]:
    """Yields whether it has the lock: some network file systems have none.

    Raises:
        BlockingIOError: if another has it, in this process or any other.
    """
    try:
        import fcntl
    except ImportError:
        with _locking_a_file(folder / _LOCK_FILE) as is_locked:
            yield is_locked
        return
    descriptor, is_locked = os.open(folder, os.O_RDONLY), True
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            is_locked = False
        yield is_locked
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def _locking_a_file(file: Path) -> Iterator[bool]:
    """Windows can't lock a folder. Unlike its own locks, SQLite's can be tested on any system."""
    import sqlite3

    file.touch()
    # An archive's lock ends at exit, which may be on another thread.
    connection = sqlite3.connect(file, _PATIENCE_SECONDS, check_same_thread=False)
    with contextlib.closing(connection):
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise BlockingIOError(f"'{file}' is locked.") from None
        try:
            yield connection.in_transaction
        finally:
            connection.close()
            with contextlib.suppress(OSError):  # Windows keeps it if the next one has opened it.
                file.unlink()
