"""Recognises a source's layout.

Every reader looks at the same tree, and returns findings only if it sees evidence of its own
layout. Folders are the weakest evidence, since every data set has some. Where several readings
remain and differ, the source is refused, and a prefix such as `coco:` chooses one.
"""

from collections.abc import Callable

from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts import foreign, rivals
from fsnet_tf.data.layouts.coco.reader import read_coco
from fsnet_tf.data.layouts.folders.reader import read_folders
from fsnet_tf.data.layouts.table.reader import read_table
from fsnet_tf.data.layouts.teachable import read_teachable
from fsnet_tf.data.layouts.voc.reader import read_voc
from fsnet_tf.data.layouts.yolo.reader import read_yolo
from fsnet_tf.data.splits import quoted

_Reader = Callable[[Tree, PictureFinder], Findings | None]
_FOLDERS = "folders"
_OF_BOXES: dict[str, _Reader] = {"voc": read_voc, "coco": read_coco, "yolo": read_yolo}
_OF_LABELS: dict[str, _Reader] = {**_OF_BOXES, "csv": read_table, "teachable": read_teachable}
PREFIXES = (_FOLDERS, *_OF_LABELS)


class NotRecognisedError(ValueError):
    """No reader sees evidence of its layout."""


def recognise(tree: Tree, source: str, prefix: str | None) -> tuple[str, Findings]:
    """Returns the prefix of the layout, which is the given one if any, and what it holds."""
    finder = PictureFinder(tree)
    if prefix:
        return prefix, _read_as(prefix, tree, finder, source)
    readings: dict[str, Findings] = {}
    errors: dict[str, ValueError] = {}
    readers = _OF_LABELS if tree.chosen else {**_OF_LABELS, _FOLDERS: read_folders}
    for key, read in readers.items():
        try:
            if findings := read(tree, finder):
                readings[key] = findings
        except ValueError as error:
            errors[key] = error
    folders, folder_error = readings.pop(_FOLDERS, None), errors.pop(_FOLDERS, None)
    are_classes = folders is not None and rivals.are_true_classes(folders)
    has_rivals = bool(readings or errors)
    if folders and are_classes:
        readings = _without_outranked(readings, folders, source)
    has_boxes = any(key in _OF_BOXES for key in readings)
    for key, failure in errors.items():
        # Nothing stands in for broken boxes but other boxes, and for a table only true classes.
        if not has_boxes and (key != "csv" or not (are_classes and folders and folders.is_firm)):
            raise failure
    if readings:
        key = _choose(readings, source)
    elif folders:
        key, readings = _FOLDERS, {_FOLDERS: folders}
        if not has_rivals:
            _doubt_the_folders(folders, are_classes, finder, source)
    else:
        raise _nothing_found(tree, finder, source, folder_error)
    for failure in errors.values():
        readings[key].notes.say(
            f"'{source}' is read as {readings[key].kind}, since another reading fails. {failure}"
        )
    return key, readings[key]


def _read_as(prefix: str, tree: Tree, finder: PictureFinder, source: str) -> Findings:
    if prefix == _FOLDERS:
        findings = read_folders(tree, finder, is_asked_for=True)
    else:
        findings = _OF_LABELS[prefix](tree, finder)
    if not findings:
        raise NotRecognisedError(f"'{source}' holds nothing of the layout '{prefix}:'.")
    return findings


def _without_outranked(
    readings: dict[str, Findings], folders: Findings, source: str
) -> dict[str, Findings]:
    remaining = {}
    for key, findings in readings.items():
        # One XML file may be left over from a picture that was deleted. These describe a set.
        is_whole = key in ("coco", "yolo") or (key == "csv" and findings.is_firm)
        fits_nothing = findings.notes.losses.get("picture") and not (
            findings.entries or findings.accounted
        )
        if (
            is_whole
            and fits_nothing
            and not rivals.are_confirmed(folders, [*findings.declared, *findings.named])
        ):
            raise _no_labels(
                f"Its annotations fit no picture: {findings.notes.passed_over()}.", folders, source
            )
        if key in _OF_BOXES:
            is_outranked: bool | None = rivals.folders_outrank_boxes(folders, findings)
        else:
            is_outranked = key == "csv" and rivals.folders_outrank_table(folders, findings)
        if is_outranked is None:
            raise _ambiguity({_FOLDERS: folders, key: findings}, source)
        if not is_outranked:
            remaining[key] = findings
        elif key in _OF_BOXES or not rivals.labels_agree(folders, findings):
            _mention(folders, key, findings, source)
    return remaining


def _choose(readings: dict[str, Findings], source: str) -> str:
    # One that has found no picture is a leftover, if another has found some.
    filled = {key: found for key, found in readings.items() if found.entries} or readings
    first, *others = filled
    are_same = all(rivals.say_the_same(filled[first], filled[other]) for other in others)
    if first == "voc" and filled[first].is_firm:
        chosen: str | None = first
    else:
        chosen = rivals.fullest(filled) if are_same else None
    if not chosen:
        raise _ambiguity(filled, source)
    for key, findings in readings.items():
        if key != chosen and not (key in filled and are_same and rivals.fullest(filled) == chosen):
            _mention(readings[chosen], key, findings, source)
    return chosen


def _mention(chosen: Findings, key: str, other: Findings, source: str) -> None:
    chosen.notes.say(
        f"'{source}' is read as {chosen.kind}, but could also be read as {other.kind}, by "
        f"{other.evidence}. For that, give the source as '{key}:{source}'."
    )


def _ambiguity(readings: dict[str, Findings], source: str) -> ValueError:
    ways = "; or as ".join(f"{found.kind}, by {found.evidence}" for found in readings.values())
    choices = " or ".join(f"'{key}:{source}'" for key in readings)
    return ValueError(
        f"'{source}' is ambiguous. It can be read as {ways}. These differ in their pictures, "
        f"labels or splits, so choose one: give the source as {choices}."
    )


def _doubt_the_folders(
    folders: Findings, are_classes: bool, finder: PictureFinder, source: str
) -> None:
    if found := foreign.foreign_annotations(folders.tree, finder):
        may_stand = found.is_slight or rivals.are_confirmed(folders, foreign.values_in(found.file))
        if not (are_classes and folders.is_firm and may_stand):
            raise _no_labels(found.description, folders, source)
        folders.notes.say(f"'{source}' is read as {folders.kind}. {found.description}")
    elif not are_classes and len({entry.label for entry in folders.entries}) > 1:
        folders.notes.say(
            f"The folders of '{source}' are read as classes, though they are named as parts of "
            "one collection. If a file has the labels, it was not recognised."
        )


def _no_labels(cause: str, folders: Findings, source: str) -> ValueError:
    classes = list(dict.fromkeys(entry.label for entry in folders.entries))
    way = f" If {quoted(classes, 3)} are its classes, give the source as '{_FOLDERS}:{source}'."
    return ValueError(f"Found no labels in '{source}'. {cause}{way if classes[1:] else ''}")


def _nothing_found(
    tree: Tree, finder: PictureFinder, source: str, folder_error: ValueError | None
) -> ValueError:
    if tree.chosen:
        hint = foreign.describe_file(tree.chosen) or "It names no pictures with classes or boxes."
        return NotRecognisedError(f"'{source}' is not a data set. {hint}")
    cause = folder_error or (
        f"'{source}' has no folders of pictures, and no annotations. Expected a folder for each "
        "class, a CSV file of pictures and labels, or boxes as COCO, YOLO or Pascal VOC."
    )
    hint = foreign.foreign_files(tree, finder) or (
        "" if tree.pictures else "It has no pictures at all."
    )
    return NotRecognisedError(f"{cause} {hint}".rstrip())
