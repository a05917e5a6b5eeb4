"""Writes files whole or not at all."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

SCRATCH_PREFIX = ".fsnet-"
_NO_ROOM: dict[int | None, str] = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "the file would be larger than this system allows",
}


@contextlib.contextmanager
def naming_a_full_disk(what: str, is_temporary: bool = False) -> Iterator[None]:
    """Says what could not be written, which the error of a failed `write` does not."""
    try:
        yield
    except OSError as error:
        # An error that was named further in keeps its number, but has no `strerror`.
        if error.errno not in _NO_ROOM or error.strerror is None:
            raise
        where = f" to the temporary folder '{tempfile.gettempdir()}'" if is_temporary else ""
        advice = " Set TMPDIR to a folder with more room." if is_temporary else ""
        named = OSError(f"Can't write {what}{where}: {_NO_ROOM[error.errno]}.{advice}")
        named.errno = error.errno
        raise named from None


def require_file(path: str | os.PathLike[str]) -> Path:
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"'{path}' is a folder, not a file.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file '{path}'.")
    # A pipe that the shell made, such as /dev/stdin, has a writer. It resolves to no real name.
    if not path.is_file() and path.resolve().exists():
        raise ValueError(f"'{path}' is not a regular file, but a pipe, a socket or a device.")
    return path


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a path to write to, which replaces `path` if the block ends without an error.

    It fails on entry if `path` can't be written, so enter it before any long work.
    Missing folders are created.
    """
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"Can't write '{path}': it is a folder.")
    if target.exists() and not target.is_file():
        raise OSError(f"Can't write '{path}': it is not a regular file.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=SCRATCH_PREFIX)
    except FileExistsError as error:
        raise NotADirectoryError(f"Can't write '{path}': '{error.filename}' is a file.") from None
    except OSError as error:
        raise type(error)(f"Can't write '{path}': {error.strerror}.") from None
    with scratch, naming_a_full_disk(f"'{path}'"):
        draft = Path(scratch.name, target.name)
        yield draft
        with draft.open("r+b") as written:  # Windows syncs only what is open for writing.
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError:
            raise PermissionError(
                f"Can't replace '{path}': it is protected, or another program has it open."
            ) from None
