"""Reads pictures whose class is the name of their folder."""

import os
import re
from collections import defaultdict
from pathlib import Path

from fsnet_lite.support.listing import folder_of, name_of, stem_of
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.split_lists import read_list
from fsnet_tf.data.files.tree import Tree, is_about_the_data
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts.folders.structure import Structure, find_structure
from fsnet_tf.data.splits import quoted

# Where Roboflow and CVAT put the pictures that have no class.
_NO_CLASS = re.compile(r"unlabell?ed|no_label", re.IGNORECASE)


def read_folders(tree: Tree, finder: PictureFinder, is_asked_for: bool = False) -> Findings | None:
    """Its findings are firm unless the classes lie in a folder such as `images`."""
    structure = find_structure(tree)
    for error in tree.unreadable.values():
        raise error
    if not structure.classes:
        return None
    if not is_asked_for:
        _refuse_false_classes(tree, structure)
    inside = f", inside '{structure.wrappers[0]}'" if structure.wrappers else ""
    findings = Findings(
        tree,
        "folders of classes",
        f"the pattern {structure.pattern}{inside}",
        unused="in no class's folder",
        is_firm=not any(names.says_pictures(name_of(folder)) for folder in structure.wrappers),
        numbers_by_value=False,
        folders=structure.parents,
    )
    for split, classes in structure.classes.items():
        repeats = _reached_again(tree, [folder for _, folder in classes])
        for name, folder in sorted(classes, key=lambda named: named[0]):
            for picture in tree.pictures_below(folder):
                if repeats and folder_of(picture) in repeats:
                    reason = "that a link leads to a second time"
                    findings.pass_over_picture(picture, reason, is_loss=False)
                else:
                    findings.add(picture, name, folder, split)
            _count_other_files(findings, folder)
            if _NO_CLASS.fullmatch(name):
                findings.notes.doubt(
                    "These folders are read as classes, despite their name", folder
                )
    _count_other_folders(findings, structure)
    if list(structure.classes) == ["train"]:
        _doubt_the_depth(findings, structure)
        _divide_by_lists(findings, finder, structure)
    return findings


def _reached_again(tree: Tree, classes: list[str]) -> set[str]:
    """Of the ways to one folder, all but that with the fewest links."""
    ways = defaultdict(list)
    for folder in (inner for top in classes for inner in tree.folders_from(top)):
        ways[os.path.realpath(folder)].append(folder)

    def links(folder: str) -> int:
        return sum(part.is_symlink() for part in (Path(folder), *Path(folder).parents))

    return {way for own in ways.values() if own[1:] for way in sorted(own, key=links)[1:]}


def _refuse_false_classes(tree: Tree, structure: Structure) -> None:
    classes = [name for name, _ in next(iter(structure.classes.values()))]
    if _are_splits(classes):
        what = "splits"
    elif any(map(names.says_pictures, classes)) and all(map(_is_kind_of_file, classes)):
        what = "kinds of file"
    else:
        return
    raise ValueError(
        f"Found no labels in '{tree.root}': the folders {quoted(classes)} are named as {what}, "
        "not as classes, and no annotation or table labels their pictures."
    )


def _are_splits(classes: list[str]) -> bool:
    """`train` beside `bus` is a class, and so are `freight_train` and `steam_train`."""
    stated = [split for name in classes if (split := names.stated_split(name))]
    hinted = set(map(names.hinted_split, classes))
    return (
        len(stated) == len(classes)
        or (len(set(stated)) > 1 and 2 * len(stated) >= len(classes))
        or (len(hinted) > 1 and None not in hinted)
    )


def _is_kind_of_file(name: str) -> bool:
    kinds = (names.says_no_class, names.says_annotations, names.says_masks, names.stated_split)
    return any(says(name) for says in kinds)


def _count_other_files(findings: Findings, class_folder: str) -> None:
    """One that is named after a picture says something of it, and is no lost picture."""
    tree = findings.tree
    for folder in tree.folders_from(class_folder):
        files, pictures = tree.listing(folder).files, set(tree.pictures_in(folder))
        if len(files) > len(pictures):
            known = {*map(stem_of, pictures), *map(name_of, pictures)}
            for file in (file for file in files if file not in pictures):
                is_loss = stem_of(file) not in known and not is_about_the_data(file)
                loses = "picture" if is_loss else None
                findings.notes.pass_over("file", "in no known picture format", file, loses)


def _count_other_folders(findings: Findings, structure: Structure) -> None:
    tree = findings.tree
    for parent in {folder_of(f): 0 for c in structure.classes.values() for _, f in c}:
        with_pictures = set(tree.folders_with_pictures(parent))
        for folder in tree.listing(parent).folders:
            if folder not in with_pictures:
                findings.notes.pass_over("folder", "without pictures", folder)
    for copy in structure.copies:
        for picture in tree.pictures_below(copy):
            findings.pass_over_picture(picture, "in a second copy of the data set", is_loss=False)


def _doubt_the_depth(findings: Findings, structure: Structure) -> None:
    """Says so if the folders inside the classes look more like classes than those do."""
    tree, classes = findings.tree, structure.classes["train"]
    inside = {
        folder: list(map(name_of, inner))
        for _, folder in classes
        if len(inner := tree.folders_with_pictures(folder)) > 1 and not tree.pictures_in(folder)
    }
    if not inside:
        return
    folder, inner_names = next(iter(inside.items()))
    are_alike = len(inside) == len(classes) and all(own == inner_names for own in inside.values())
    has_most = len(inside) == 1 and 2 * len(tree.pictures_below(folder)) > len(findings.entries)
    if are_alike or has_most:
        findings.notes.say(
            f"The classes are {quoted([name for name, _ in classes], 3)}. If they should be "
            f"{quoted(inner_names, 3)}, give a folder such as '{folder}' as the source."
        )


def _divide_by_lists(findings: Findings, finder: PictureFinder, structure: Structure) -> None:
    """Follows a `train.txt` and a `test.txt` that lie beside the classes, or in a folder there."""
    tree, lists = findings.tree, {}
    for parent in structure.parents:
        with_pictures = set(tree.folders_with_pictures(parent))
        for folder in (
            parent,
            *(f for f in tree.listing(parent).folders if f not in with_pictures),
        ):
            for file in tree.listing(folder).files:
                if file.lower().endswith(".txt") and (split := names.stated_split(stem_of(file))):
                    lists[split] = file
    if not names.tells_apart(lists):
        return
    listed = {s: read_list(file, finder, None, structure.parents[-1]) for s, file in lists.items()}
    if not all(any(lines.values()) for lines in listed.values()):
        return
    entry_of = {entry.picture: entry for entry in findings.entries}
    findings.entries, findings.unused = [], "in no split's list"
    findings.evidence += f", and the lists {quoted(list(lists.values()))}"
    for split, lines in listed.items():
        for line, picture in lines.items():
            if picture in entry_of:
                findings.entries.append(entry_of[picture]._replace(place=split))
            elif not picture:
                findings.pass_over_missing(line, lists[split])
