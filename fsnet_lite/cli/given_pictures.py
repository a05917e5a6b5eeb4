"""The pictures that `predict` is given, as files and as folders."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsnet_lite.cli.running import Outcome
from fsnet_lite.pictures.decoding import decode_and_warn, is_picture
from fsnet_lite.support.listing import list_folder
from fsnet_lite.support.progress import Progress

Result = dict[str, Any]


class Given(NamedTuple):
    """`name` is its path from the folder that was given. With an `error`, it is no picture."""

    path: str
    name: Path
    error: str | None = None


def find_pictures(paths: Sequence[str], leaving_out: Path | None = None) -> list[Given]:
    """Keeps the order of the paths. The folder `leaving_out` counts only if it is one of them."""
    found = []
    for path in paths:
        if Path(folder := os.path.expanduser(path)).is_dir() and path:  # noqa: PTH111
            skipped = {leaving_out.resolve()} if leaving_out else set()
            empty = Given(path, Path(), f"The folder '{path}' has no pictures.")
            found += list(_below(folder, skipped)) or [empty]
        else:
            found.append(Given(path, Path(Path(path).name)))
    return found


def _below(top: str, skipped: set[Path]) -> Iterator[Given]:
    """A folder's own pictures come before those of its folders."""
    waiting, seen = [top], {Path(top).resolve(), *skipped}
    while waiting:
        try:
            folders, files, *_ = list_folder(folder := waiting.pop())
        except OSError as error:
            yield Given(folder, Path(), f"Can't list the folder '{folder}': {error.strerror}.")
            continue
        for file in filter(_may_be_a_picture, files):
            yield Given(file, Path(file).relative_to(top))
        for inner in reversed(folders):
            if (real := Path(inner).resolve()) not in seen:  # Links may lead to one folder twice.
                seen.add(real)
                waiting.append(inner)


def _may_be_a_picture(file: str) -> bool:
    """A broken link or a forbidden file is for reading to report."""
    try:
        return is_picture(file)
    except OSError:
        return True


def results_for(
    pictures: Sequence[Given],
    least_side: int | None,
    examine: Callable[[int, np.ndarray], Result],
    step: str,
    progress: Progress,
) -> list[Result]:
    """Calls `examine` with each picture's place and pixels. One without any gets an "error"."""
    results = []
    for place, picture in enumerate(pictures):
        try:
            if picture.error:
                raise OSError(picture.error)
            pixels = decode_and_warn(picture.path, least_side)
        except (ValueError, OSError) as error:
            if len(pictures) == 1:
                raise
            results.append({"picture": picture.path, "error": str(error)})
        else:
            results.append({"picture": picture.path, **examine(place, pixels)})
        progress(step, place + 1, len(pictures))
    return results


def outcome_of(results: list[Result], describe: Callable[[list[Result]], str]) -> Outcome:
    """`describe` is given the results that are no errors, if there are any."""
    sound = [result for result in results if "error" not in result]
    errors = [result["error"] for result in results if "error" in result]
    return Outcome(results, describe(sound) if sound else "", errors)
