"""Finds the pictures of each split that a YOLO set's settings or lists name."""

import os
from collections.abc import Iterable
from pathlib import Path

from fsnet_lite.support.listing import folder_of, name_of, stem_of
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.split_lists import read_list
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts.yolo.labels import looks_like_labels
from fsnet_tf.data.layouts.yolo.settings import Settings


def divide(
    settings: Settings | None, finder: PictureFinder, findings: Findings
) -> dict[str, list[str]]:
    """Returns nothing if only the names of the folders can tell."""
    tree = findings.tree
    places: dict[str, list[str]] = {}
    for split, written in settings.places.items() if settings else ():
        for text in written:
            assert settings
            if place := _meaning(text, settings, findings):
                places.setdefault(split, []).append(place)
            else:
                reason = f"that can't be found, named in '{settings.file}'"
                findings.notes.pass_over("path", reason, text)
    places = places or _lists(tree, finder)
    return {
        split: [picture for place in own for picture in _pictures(place, split, finder, findings)]
        for split, own in places.items()
    }


def _meaning(text: str, settings: Settings, findings: Findings) -> str | None:
    """Returns the likeliest of the places that exist.

    A path was often written on another machine, or for another working folder: Roboflow's
    begin with `../`. So what lies beside the settings counts too.
    """
    tree, here = findings.tree, folder_of(settings.file)
    is_absolute = bool(Path(text).root)
    whole = text if is_absolute else f"{settings.path or '.'}/{text}"
    parts = [part for part in whole.split("/") if part not in ("", ".", "..")]
    tails = ["/".join(parts[i:]) for i in range(len(parts))]
    # The last name alone must not turn a missing `valid/images` into another `images`.
    split = names.stated_along(tuple(text.split("/")[-2:]))
    tails = [t for t in tails if not split or names.stated_along(tuple(t.split("/"))) is not None]
    exact = _existing([tree.locate(here, whole)])
    if exact and (exact == tree.root or is_within(exact, tree.root)):
        return exact
    near = _existing(tree.locate(folder, tail) for tail in tails for folder in (here, tree.base))
    is_stated = is_absolute or (settings.path and not text.startswith(".."))
    if not (exact and near and is_stated) or Path(exact).samefile(near):
        return near or exact or _existing([tree.locate(".", whole)])
    # A copy of a data set has the settings of the original, which still lead there.
    originals = (folder / name_of(settings.file) for folder in Path(exact).parents[:2])
    is_copy = any(file.is_file() and not file.samefile(settings.file) for file in originals)
    used, other = (near, exact) if is_copy else (exact, near)
    findings.notes.doubt(
        f"Paths in '{settings.file}' fit two places", f"{used} is read, and not {other}"
    )
    if not is_copy and Path(near).is_dir():
        findings.accounted.update(tree.pictures_below(near))
    return used


def _existing(places: Iterable[str | None]) -> str | None:
    return next(filter(os.path.exists, filter(None, places)), None)


def _lists(tree: Tree, finder: PictureFinder) -> dict[str, list[str]]:
    """Darknet's `train.txt` and `test.txt`, or else such as Ultralytics's `autosplit_val.txt`."""
    files = [file for file in tree.files_ending(".txt") if not finder.knows(stem_of(file))]
    for split_in in (names.stated_split, names.hinted_split):
        lists: dict[str, list[str]] = {}
        for file in files:
            if (split := split_in(stem_of(file))) and _names_a_picture(file):
                lists.setdefault(split, []).append(file)
        if names.tells_apart(lists):
            return lists
    return {}


def _names_a_picture(file: str) -> bool:
    """A label file whose picture is missing may be called `test_1.txt`."""
    return looks_like_labels(file) is False


def _pictures(place: str, split: str, finder: PictureFinder, findings: Findings) -> list[str]:
    if Path(place).is_dir():
        return findings.tree.pictures_below(place)
    lines = read_list(place, finder, split)
    for line in (line for line, picture in lines.items() if not picture):
        findings.pass_over_missing(line, place)
    return list(filter(None, lines.values()))
