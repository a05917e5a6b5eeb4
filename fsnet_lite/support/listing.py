"""Lists folders without the litter that systems leave in them."""

import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

MOST_LEVELS = 100

_LITTER = frozenset(
    {
        "$recycle.bin",
        "@eadir",
        "__macosx",
        "__pycache__",
        "desktop.ini",
        "ehthumbs.db",
        "icon\r",
        "lost+found",
        "system volume information",
        "thumbs.db",
    }
)
_TOOLS_FOLDERS = re.compile(
    r"\.(_.*|appledouble|cache|dvc|fseventsd|fsnet-.*|git|github|hg|idea|ipynb_checkpoints|svn"
    r"|spotlight-.*|temporaryitems|thumbnails|trash.*|\w*venv.*|vscode|\w+_cache)"
)
# No program hides a folder under such a name as ".22 LR" or ".NET logo".
_NAME_WITH_A_DOT = re.compile(r"\.(\d{1,3}(?!\d)|\S+ )")


def is_litter(name: str) -> bool:
    """Whether a system or a tool made the file or folder for itself."""
    name = name.lower()
    return (
        name in _LITTER
        or name.startswith("~$")
        or name.endswith("zone.identifier")
        or bool(_TOOLS_FOLDERS.fullmatch(name))
    )


def as_text(name: str) -> str:
    """A file's name as every system spells it: macOS stores accents apart from their letters."""
    if name.isascii():
        return name
    return unicodedata.normalize("NFC", os.fsencode(name).decode(errors="backslashreplace"))


class Listing(NamedTuple):
    """Paths with slashes, sorted by name.

    Attributes:
        files: regular ones, and links that lead nowhere.
        hidden: the hidden folders that are not known as litter.
        special: pipes, sockets and devices, which might hold a reader up for ever.
    """

    folders: list[str]
    files: list[str]
    hidden: list[str]
    special: list[str]


def list_folder(folder: str | os.PathLike[str]) -> Listing:
    """Leaves out any link to a folder that the link itself lies in."""
    found = Listing([], [], [], [])
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_litter(entry.name):
                continue
            try:
                is_folder, is_file = entry.is_dir(), entry.is_file()
            except OSError:  # It is a link that leads to itself, or to a forbidden place.
                is_folder, is_file = False, True
            path, is_hidden = with_slashes(entry.path), entry.name.startswith(".")
            if is_folder and not (entry.is_symlink() and _leads_back(path)):
                is_hidden = is_hidden and not _NAME_WITH_A_DOT.match(entry.name)
                (found.hidden if is_hidden else found.folders).append(path)
            elif not is_folder and not is_hidden:
                is_special = not is_file and Path(path).exists()
                (found.special if is_special else found.files).append(path)
    return Listing(*(sorted(paths, key=as_text) for paths in found))


def _leads_back(link: str) -> bool:
    """Also by way of other links, so each folder on the way counts where it really is."""
    target, way = Path(link).resolve(), Path(os.path.abspath(link)).parents  # noqa: PTH100
    return any(folder.resolve().is_relative_to(target) for folder in way)


def with_slashes(path: str | os.PathLike[str]) -> str:
    """Windows takes them too, so the functions below need know no other separator."""
    return os.fspath(path).replace(os.sep, "/")


# These three do on strings what pathlib does, several times faster: there may be millions.
def name_of(path: str) -> str:
    return path.rpartition("/")[2]


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


def stem_of(path: str) -> str:
    name = name_of(path)
    return name.rpartition(".")[0] or name
