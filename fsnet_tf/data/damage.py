"""Finds and names the pictures of a source that can't be decoded."""

import functools
import itertools
import os
import weakref
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import ClassVar

from fsnet_lite.pictures.decoding import decode
from fsnet_tf.data.files.archives import with_archive_names
from fsnet_tf.support.threads import map_ahead

# A JPEG's damage shows at any size.
SMALLEST = 1
HOW_TO_SKIP = "pass --skip-damaged (in Python, skip_damaged=True)."
_MOST_DAMAGE_NAMED = 100
_NUMBERS = itertools.count()


class SourceFiles:
    """All the pictures of a source, so that the first damaged one leads to all the others.

    `search` returns the places of those that can't be decoded.
    """

    by_number: ClassVar["weakref.WeakValueDictionary[int, SourceFiles]"] = (
        weakref.WeakValueDictionary()
    )

    def __init__(self, files: Iterable[str], search: "Search") -> None:
        self.files = list(dict.fromkeys(files))
        self.number = next(_NUMBERS)
        self._here, self._search = Path.cwd(), search
        self.by_number[self.number] = self

    def located(self, file: str) -> str:
        """The path holds even if the program has since changed its working folder."""
        return os.path.join(self._here, file)  # noqa: PTH118

    @functools.cached_property
    def damage(self) -> dict[str, str]:
        """Each file that can't be decoded, with a sentence that says why not."""
        return {self.files[place]: damage_of(self.files[place]) for place in self._search(self)}


Search = Callable[[SourceFiles], list[int]]


def unreadable(source_files: SourceFiles) -> list[int]:
    """The search that needs no TensorFlow."""
    faults = map_ahead(_fault_of, map(source_files.located, source_files.files))
    return [place for place, fault in enumerate(faults) if fault]


def damage_report(damage: Mapping[str, str]) -> str:
    causes = [f"{cause.rstrip('.')}." for cause in damage.values()]
    if len(causes) == 1:
        return f"{causes[0]} To leave it out, {HOW_TO_SKIP}"
    unnamed = len(causes) - _MOST_DAMAGE_NAMED
    return (
        f"{len(causes):,} pictures are damaged. {' '.join(causes[:_MOST_DAMAGE_NAMED])} "
        + (f"`fsnet data --json` lists the other {unnamed:,}. " if unnamed > 0 else "")
        + f"To leave them out, {HOW_TO_SKIP}"
    )


def damage_of(file: str) -> str:
    message = _fault_of(file) or f"Can't read the picture '{file}': its data is corrupt."
    return with_archive_names(message).encode(errors="backslashreplace").decode()


def _fault_of(file: str) -> str | None:
    try:
        decode(file, SMALLEST)
    except (ValueError, OSError) as error:
        return str(error)
    return None
