"""The files of a source, each folder listed once however many readers look at it."""

import functools
import os
from collections.abc import Iterator

from fsnet_lite.pictures.decoding import is_picture
from fsnet_lite.support.listing import (
    MOST_LEVELS,
    Listing,
    as_text,
    folder_of,
    list_folder,
    name_of,
    with_slashes,
)
from fsnet_tf.data.files.names import Trail, stated_split
from fsnet_tf.data.splits import split_named

_DOCUMENTS = (".xml", ".txt", ".json", ".yaml", ".yml", ".csv", ".tsv")
_ABOUT_THE_DATA = ("readme", "licen", "citation", "changelog", "copying")


class Tree:
    """Paths are strings that begin with `root`, and have slashes on every system.

    Attributes:
        is_sealed: whether its annotations may name no file outside it, as in an archive.
        chosen: the annotation file that was given as the source. Others are then not read.
        unreadable: the error for each folder that could not be listed.
    """

    def __init__(self, root: str, is_sealed: bool = False, chosen: str | None = None) -> None:
        self.root, self.is_sealed = with_slashes(root), is_sealed
        self._absolute_root = _absolute(root)
        self.chosen = chosen and self._spelled(_absolute(chosen))
        self.unreadable: dict[str, OSError] = {}
        self._listings: dict[str, Listing] = {}
        self._pictures: dict[str, list[str]] = {}
        self._trails: dict[str, Trail] = {}

    def listing(self, folder: str) -> Listing:
        if folder not in self._listings:
            try:
                self._listings[folder] = list_folder(folder)
            except OSError as error:
                if folder == self.root:
                    raise
                self.unreadable[folder], self._listings[folder] = error, Listing([], [], [], [])
        return self._listings[folder]

    def folders_from(self, folder: str, above: frozenset[str] = frozenset()) -> Iterator[str]:
        """Yields it and all below it. Follows links, but for those that lead in a circle."""
        if len(above) > MOST_LEVELS:
            raise ValueError(f"'{self.root}' has folders nested over {MOST_LEVELS} levels deep.")
        if (real := os.path.realpath(folder)) not in above:
            yield folder
            for inner in self.listing(folder).folders:
                yield from self.folders_from(inner, above | {real})

    def pictures_in(self, folder: str) -> list[str]:
        if folder not in self._pictures:
            files = self.listing(folder).files
            self._pictures[folder] = [
                file for file in files if not file.lower().endswith(_DOCUMENTS) and is_picture(file)
            ]
        return self._pictures[folder]

    def pictures_below(self, folder: str) -> list[str]:
        return [file for inner in self.folders_from(folder) for file in self.pictures_in(inner)]

    def folders_with_pictures(self, folder: str) -> list[str]:
        """Those directly in `folder` that have a picture at any depth."""
        folders = self.listing(folder).folders
        return [inner for inner in folders if any(map(self.pictures_in, self.folders_from(inner)))]

    @functools.cached_property
    def folders(self) -> list[str]:
        return list(self.folders_from(self.root))

    @functools.cached_property
    def pictures(self) -> list[str]:
        return [file for folder in self.folders for file in self.pictures_in(folder)]

    def files_ending(self, *endings: str) -> list[str]:
        files = (file for folder in self.folders for file in self.listing(folder).files)
        return [file for file in files if file.lower().endswith(endings)]

    def candidates(self, *endings: str) -> list[str]:
        """The files that may be read as annotations."""
        if self.chosen:
            return [self.chosen] if self.chosen.lower().endswith(endings) else []
        return self.files_ending(*endings)

    @functools.cached_property
    def base(self) -> str:
        """The folder inside any wrappers, whose names say nothing of splits."""
        folder = self.root
        for _ in range(MOST_LEVELS):
            folders, files, *_ = self.listing(folder)
            if len(folders) != 1 or not all(map(is_about_the_data, files)):
                break
            inner = map(name_of, self.listing(folders[0]).folders)
            if split_named(name_of(folders[0])) and not any(map(stated_split, inner)):
                break
            folder = folders[0]
        return folder

    def trail(self, file: str) -> Trail:
        """The names of the folders from `base` to the file, or the last two if it is outside."""
        folder = folder_of(file)
        if folder not in self._trails:
            if is_within(file, self.base):
                names = folder[len(self.base) :].split("/")
            else:
                names = [] if is_within(self.base, folder) else folder.split("/")[-2:]
            self._trails[folder] = tuple(as_text(name) for name in names if name)
        return self._trails[folder]

    def locate(self, folder: str, reference: str) -> str | None:
        """Returns where a path leads from `folder`, or None if that is out of bounds."""
        if "\0" in reference:
            return None
        path = self._spelled(_absolute(os.path.join(folder, reference)))  # noqa: PTH118
        is_inside = path == self.root or is_within(path, self.root)
        return path if is_inside or not self.is_sealed else None

    def _spelled(self, absolute: str) -> str:
        if absolute == self._absolute_root:
            return self.root
        if is_within(absolute, self._absolute_root):
            return f"{self.root.rstrip('/')}/{absolute[len(self._absolute_root) :].lstrip('/')}"
        return absolute


def _absolute(path: str) -> str:
    return with_slashes(os.path.abspath(path))  # noqa: PTH100


def is_within(path: str, folder: str) -> bool:
    return path.startswith(folder.rstrip("/") + "/")


def is_about_the_data(file: str) -> bool:
    """As a README or a licence is."""
    return name_of(file).lower().startswith(_ABOUT_THE_DATA)
