"""Lists of class names, such as the `labels.txt` that comes with a model."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.text import class_name, guessed_names, read_lines

_NUMBERED = re.compile(r"(\d{1,9})[\s:,]+(.+)")


class Labels(NamedTuple):
    """`names` are in the order of a model's outputs. `origin` says where they were found."""

    names: tuple[str, ...]
    origin: str


def read_names(path: str | os.PathLike[str]) -> list[str]:
    """Reads a file with a name on each line."""
    lines = read_lines(os.fspath(path))
    try:
        return names_in(lines)
    except ValueError as error:
        raise ValueError(f"Can't read '{path}': {error}.") from None


def names_in(lines: Sequence[str]) -> list[str]:
    """The lines may be numbered from 0, as in "0 cat"."""
    numbered = {int(match[1]): match[2] for match in map(_NUMBERED.fullmatch, lines) if match}
    if numbered.keys() == set(range(len(lines))):
        lines = [numbered[number] for number in range(len(lines))]
    return list(map(class_name, lines))


def labels_beside(model: str | os.PathLike[str], outputs: int) -> Labels | None:
    """Returns those of the list beside a model's file. One that does not fit gets a warning."""
    path = Path(model).expanduser()
    lists = (f"{path.stem}_labels.txt", "labels.txt", "labelmap.txt")
    if not (file := next(filter(Path.is_file, map(path.with_name, lists)), None)):
        return None
    try:
        names = read_names(file)
    except (ValueError, OSError) as error:
        warnings.warn(f"{error} It is passed over.", FSNetWarning, stacklevel=2)
        return None
    if doubt := encoding_doubt(str(file), names):
        warnings.warn(doubt, FSNetWarning, stacklevel=2)
    return fitting_labels(names, outputs, f"'{file}'")


def fitting_labels(names: Sequence[str], outputs: int, origin: str) -> Labels | None:
    """One output stands for the second of two classes."""
    if list(names) == [str(number) for number in range(len(names))]:
        return None
    if len(names) != max(outputs, 2):
        message = (
            f"The model has {max(outputs, 2):,} classes, and there are {len(names):,} names in "
            f"{origin}, so those are passed over."
        )
        warnings.warn(message, FSNetWarning, stacklevel=2)
        return None
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:  # ImageNet has two classes called "crane".
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return Labels(tuple(distinct), origin)


def encoding_doubt(file: str, names: Sequence[str]) -> str | None:
    """Returns a warning if the letters of the file's class names rest on a guess."""
    if not (guessed := guessed_names(file, names)):
        return None
    return (
        f"'{file}' is not in UTF-8, so its encoding was guessed: Windows-1252. That gives the "
        f"names {', '.join(map(repr, guessed[:3]))}. If their letters are wrong, save it as UTF-8."
    )
