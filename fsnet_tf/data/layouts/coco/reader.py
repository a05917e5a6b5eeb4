"""Finds a source's COCO files, and the pictures that they name."""

import re

from fsnet_lite.support.listing import folder_of, name_of, stem_of
from fsnet_lite.support.text import read_start
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree
from fsnet_tf.data.findings.boxes import are_fractions
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts.coco.document import Document, read_document
from fsnet_tf.data.splits import quoted

_KEY = re.compile(r'"(images|annotations|categories)"\s*:\s*\[')
_NAMED_SO = re.compile(r"coco|instances", re.IGNORECASE)
# COCO and CVAT write these beside `instances_*.json`, of the same pictures.
_OTHER_TASKS = ("captions_", "person_keypoints_", "stuff_", "panoptic_", "image_info", "labels_")
_SHARE_OUTSIDE = 0.25


def read_coco(tree: Tree, finder: PictureFinder) -> Findings | None:
    findings = Findings(tree, "COCO JSON", "")
    read = []
    for file in _candidates(tree, finder):
        trail = (stem_of(file), *tree.trail(file))
        try:
            if document := read_document(file):
                _add(document, file, trail, finder, findings)
                read.append(file)
        except ValueError as error:
            findings.refusals.append((trail, str(error)))
    if findings.refusals and not findings.entries:
        raise ValueError(findings.refusals[0][1])
    if len(findings.refusals) > len(findings.broken):  # Which pictures were theirs is unknown.
        findings.accounted.update(tree.pictures)
    findings.evidence = quoted(read, 3) + findings.evidence
    return findings if read else None


def _candidates(tree: Tree, finder: PictureFinder) -> list[str]:
    if tree.chosen:
        return tree.candidates(".json")
    files = [
        file
        for file in tree.candidates(".json")
        if not finder.knows(stem_of(file))
        if _NAMED_SO.search(name_of(file)) or _looks_like_coco(read_start(file))
    ]
    with_instances = {folder_of(file) for file in files if name_of(file).startswith("instances_")}
    return [
        file
        for file in files
        if not (folder_of(file) in with_instances and name_of(file).startswith(_OTHER_TASKS))
    ]


def _looks_like_coco(start: str) -> bool:
    """A comment may come first. Parsing will then refuse the file."""
    return start.lstrip().startswith(("{", "/", "#")) and bool(_KEY.search(start))


def _add(
    document: Document, file: str, trail: names.Trail, finder: PictureFinder, findings: Findings
) -> None:
    notes, split = findings.notes, names.stated_along(trail)
    boxes = [box for picture in document.pictures for box in picture.boxes]
    has_faults = document.strays or document.without_box or any(p.fault for p in document.pictures)
    if not (boxes or has_faults) and split in ("test", None):
        notes.pass_over("file", "with no annotations", file)
        return
    _refuse_corners_as_sizes(document, file)
    in_pixels = not are_fractions(boxes)
    if not in_pixels:
        findings.evidence = ", with boxes in 0..1"
    findings.declared += document.classes
    findings.doubt_if_predicted(file, trail)
    findings.doubt_the_extras(file, boxes)
    for image in document.strays:
        notes.pass_over("box", f"whose image_id is not in '{file}'", image, loses="box")
    for reference in document.without_box:
        notes.pass_over("annotation", "with no box", reference, loses="box")
    for listed in document.pictures:
        if not (picture := finder.named(listed.reference, file, split)):
            findings.pass_over_missing(listed.reference, file)
            continue
        origin, place = f"{file}, {listed.reference}", trail + findings.tree.trail(picture)
        if listed.fault:
            cause = (
                f"Can't read the boxes of {listed.reference!r:.200} in '{file}': {listed.fault}."
            )
            findings.add_broken(picture, cause, place)
        else:
            placed = findings.placed(picture, listed.boxes, listed.size, in_pixels, origin)
            findings.add(picture, placed, file, place)


def _refuse_corners_as_sizes(document: Document, file: str) -> None:
    """A script that writes [xmin, ymin, xmax, ymax] gives itself away by boxes that stick out."""
    count = outside = 0
    for picture in document.pictures:
        for box in picture.boxes if picture.size else ():
            top, left, bottom, right = box.corners
            height, width = picture.size or (0, 0)
            if not (top < bottom - top <= height + 1 and left < right - left <= width + 1):
                return
            count += 1
            outside += bottom > 1.05 * height or right > 1.05 * width
    if outside > max(1, _SHARE_OUTSIDE * count):
        raise ValueError(
            f"Can't read the COCO file '{file}': {outside:,} of its {count:,} boxes reach outside "
            "their picture. They seem to be [xmin, ymin, xmax, ymax], and COCO's are "
            "[x, y, width, height]."
        )
