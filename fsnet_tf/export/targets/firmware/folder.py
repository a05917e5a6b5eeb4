"""Puts the firmware's sources into their folder, all of them or none."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fsnet_lite.support.files import SCRATCH_PREFIX, naming_a_full_disk
from fsnet_tf.export.targets.firmware.sources import ENTRIES, HEADER


def refuse_a_clash(folder: Path, file: Path) -> None:
    """Both paths are resolved. `file` is another that the export writes."""
    if any(file.is_relative_to(folder / name) for name in ENTRIES) or folder.is_relative_to(file):
        raise ValueError(f"Can't write both '{file}' and the firmware folder '{folder}'.")


@contextlib.contextmanager
def updating(path: Path) -> Iterator[Path]:
    """Yields an empty folder, whose files move to `path` if the block ends without an error.

    They replace those of an earlier export, and the user's other files stay. It fails on entry
    if `path` can't be written.
    """
    folder = path.expanduser().resolve()
    _refuse_to_replace_others(path, folder)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder if folder.exists() else folder.parent
        scratch = tempfile.TemporaryDirectory(dir=beside, prefix=SCRATCH_PREFIX)
    except FileExistsError as error:
        raise NotADirectoryError(f"Can't write '{path}': '{error.filename}' is a file.") from None
    except OSError as error:
        raise type(error)(f"Can't write '{path}': {error.strerror}.") from None
    with scratch, naming_a_full_disk(f"'{path}'"):
        draft, earlier = Path(scratch.name, "new"), Path(scratch.name, "earlier")
        draft.mkdir()
        earlier.mkdir()
        yield draft
        if folder.exists():
            _exchange(folder, draft, earlier)
        else:
            draft.rename(folder)


def _refuse_to_replace_others(path: Path, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"Can't write '{path}': it is a file, not a folder.")
    there = [name for name in ENTRIES if os.path.lexists(folder / name)]
    if there and HEADER not in there:
        raise FileExistsError(
            f"Can't write '{path}': its '{there[0]}' is from no export. Name another folder."
        )


def _exchange(folder: Path, draft: Path, earlier: Path) -> None:
    """Moves the old entries out and the new ones in, and undoes that if it is interrupted."""
    moves = [(folder / x, earlier / x) for x in ENTRIES if os.path.lexists(folder / x)]
    moves += [(entry, folder / entry.name) for entry in draft.iterdir()]
    with contextlib.ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()
