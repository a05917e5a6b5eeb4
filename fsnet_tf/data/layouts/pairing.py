"""Pairs each picture with the annotation file of the same name, for Pascal VOC and YOLO."""

from collections import defaultdict
from collections.abc import Sequence

from fsnet_lite.support.listing import folder_of, name_of
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.findings.record import Findings


def pair(
    files: Sequence[str], finder: PictureFinder, findings: Findings
) -> tuple[dict[str, str], list[str]]:
    """Returns each picture's annotation, and the annotations that have no picture.

    They go by name, so a stale <filename> can't mislead.
    """
    claims, orphans = defaultdict(list), []
    for file in files:
        if picture := finder.of_annotation(file):
            claims[picture].append(file)
        else:
            orphans.append(file)
    paired = {picture: _closest(picture, own, findings) for picture, own in claims.items()}
    for folder in dict.fromkeys(map(folder_of, paired.values())):
        findings.doubt_if_predicted(folder, findings.tree.trail(f"{folder}/"))
    return paired, orphans


def pass_over_orphans(files: Sequence[str], findings: Findings) -> None:
    for file in files:
        findings.notes.pass_over("annotation", "whose picture is missing", file, "picture")


def _closest(picture: str, files: list[str], findings: Findings) -> str:
    if len(files) == 1:
        return files[0]
    trail = findings.tree.trail

    def closeness(file: str) -> tuple[bool, ...]:
        return (
            names.signature(trail(file)) == names.signature(trail(picture)),
            bool({"annotations", "labels"} & set(map(str.lower, trail(file)))),
            name_of(file)[:-4] != name_of(picture),
        )

    *others, best = sorted(files, key=closeness)
    if closeness(best) == closeness(others[-1]):
        raise ValueError(f"Both '{others[-1]}' and '{best}' annotate '{picture}'. Move one away.")
    for file in others:
        findings.notes.pass_over("annotation", "of a picture that has another", file)
    return best
