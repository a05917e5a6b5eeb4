"""Finds a source's YOLO label files, and gives each picture its boxes and its split."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence

from fsnet_lite.support.listing import folder_of, stem_of
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.findings.boxes import Frame, place
from fsnet_tf.data.findings.notes import counted
from fsnet_tf.data.findings.record import Findings, Place
from fsnet_tf.data.layouts.pairing import pair, pass_over_orphans
from fsnet_tf.data.layouts.yolo.class_names import Named, find_name_lists, names_by_folder
from fsnet_tf.data.layouts.yolo.division import divide
from fsnet_tf.data.layouts.yolo.labels import looks_like_labels, read_labels
from fsnet_tf.data.layouts.yolo.settings import find_settings

_TRIED_IN_A_FOLDER = 5


def read_yolo(tree: Tree, finder: PictureFinder) -> Findings | None:
    if tree.chosen and not find_settings(tree):
        return None
    name_lists = find_name_lists(tree)
    files = _label_files(tree, finder, frozenset(name_lists))
    if not files and not tree.chosen:
        return None
    settings = find_settings(tree)
    findings = Findings(tree, "YOLO", "", unused="in no split, or with no label file")
    label_of, orphans = pair(files, finder, findings)
    pass_over_orphans(orphans, findings)
    divided = divide(settings, finder, findings)
    for picture in (p for pictures in divided.values() for p in pictures if p not in label_of):
        if file := _beside_outside(picture, tree):
            label_of[picture] = file
    if repeats_train := "train" in divided and divided.get("validation") == divided["train"]:
        del divided["validation"]
    chosen = _with_places(divided, label_of, findings)
    if repeats_train:
        _tell_of_validation(chosen, findings)
    folders = list(dict.fromkeys(folder_of(label_of[p]) for p, _ in chosen if p in label_of))
    named = names_by_folder(folders, settings, name_lists, findings)
    _add(chosen, label_of, named, bool(settings and settings.has_keypoints), findings)
    described_by = [settings.file] if settings else [file for file, _ in named.values()][:1]
    findings.evidence = counted(len(label_of), "label file")
    findings.evidence += "".join(f", and '{file}'" for file in described_by)
    return findings


def _label_files(tree: Tree, finder: PictureFinder, name_lists: frozenset[str]) -> list[str]:
    """A folder's first files that are not empty tell labels from captions and notes."""
    by_folder = defaultdict(list)
    for file in tree.files_ending(".txt"):
        if file not in name_lists:
            by_folder[folder_of(file)].append(file)
    is_described = bool(name_lists or tree.files_ending(".yaml", ".yml"))
    found, only_empty = [], []
    for files in by_folder.values():
        paired = [file for file in files if finder.knows(stem_of(file))]
        is_expected = any(map(names.says_annotations, tree.trail(files[0])))
        verdicts = (v for v in map(looks_like_labels, paired or files) if v is not None)
        tried = [verdict for verdict, _ in zip(verdicts, range(_TRIED_IN_A_FOLDER), strict=False)]
        if any(tried) and (paired or is_expected):
            known = set(paired)
            found += [file for file in files if file in known or looks_like_labels(file)]
        elif paired and is_expected and is_described:
            found += paired
        elif not tried:
            only_empty += paired
    return found + only_empty if found else []


def _beside_outside(picture: str, tree: Tree) -> str | None:
    """Ultralytics's rule, for a picture that the settings find outside the source's folder."""
    if is_within(picture, tree.root):
        return None
    beside = f"{folder_of(picture)}/{stem_of(picture)}.txt"
    return next(
        filter(os.path.isfile, ("/labels/".join(beside.rsplit("/images/", 1)), beside)), None
    )


def _with_places(
    divided: Mapping[str, list[str]], label_of: Mapping[str, str], findings: Findings
) -> list[tuple[str, Place]]:
    """Returns the pictures to use. By YOLO's custom, one with no label file has no objects."""
    tree = findings.tree
    chosen: list[tuple[str, Place]] = []
    for split, pictures in divided.items():
        if any(picture in label_of for picture in pictures):
            chosen += [(picture, split) for picture in pictures]
    listed = {picture for pictures in divided.values() for picture in pictures}
    labelled_folders = {folder_of(picture): tree.trail(file) for picture, file in label_of.items()}
    for picture in tree.pictures:
        if picture in listed or folder_of(picture) not in labelled_folders:
            continue
        # Pictures may share a folder while their labels are divided into splits.
        own = tree.trail(label_of[picture]) if picture in label_of else ()
        trail = tree.trail(picture) + own
        if not divided:
            chosen.append((picture, trail))
        elif (unlisted := names.stated_along(trail)) and unlisted not in divided:
            chosen.append((picture, unlisted))
    return chosen


def _tell_of_validation(chosen: Sequence[tuple[str, Place]], findings: Findings) -> None:
    others = [folder_of(picture) for picture, split in chosen if split == "validation"]
    findings.notes.say(
        f"The validation split that '{findings.tree.root}' names is the same as its training "
        "split, so it is left out. "
        + (
            f"The pictures in '{others[0]}' are used"
            if others
            else "Some training pictures are held out"
        )
        + " for validation instead."
    )


def _add(
    chosen: Sequence[tuple[str, Place]],
    label_of: Mapping[str, str],
    named: Mapping[str, Named],
    has_keypoints: bool,
    findings: Findings,
) -> None:
    for picture, where in chosen:
        if not (file := label_of.get(picture)):
            findings.add_without_objects(picture, where)
            continue
        try:
            boxes = read_labels(file, named[folder_of(file)][1] if named else None, has_keypoints)
            findings.doubt_the_extras(file, boxes)
            findings.add(picture, place(boxes, Frame(), file, findings.notes), file, where)
        except (ValueError, OSError) as error:
            findings.add_broken(picture, str(error), where)
