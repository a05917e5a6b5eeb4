"""Reads Pascal VOC annotations, wherever their folders are."""

import re
from collections.abc import Mapping

from fsnet_lite.support.listing import folder_of, name_of
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.split_lists import read_list
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.findings.boxes import Boxes, are_fractions, fit_in_one
from fsnet_tf.data.findings.notes import counted
from fsnet_tf.data.findings.record import Findings, Place
from fsnet_tf.data.layouts.pairing import pair, pass_over_orphans
from fsnet_tf.data.layouts.voc.annotations import Annotation, read_annotation
from fsnet_tf.data.layouts.voc.files import by_stated_name, find_annotations
from fsnet_tf.data.layouts.voc.lists import find_lists
from fsnet_tf.data.splits import quoted, split_named

_BACKUP_WORDS = frozenset({"backup", "bak", "copy", "old"})
_DEVKIT_PART = re.compile(r"voc(devkit|\d{4})", re.IGNORECASE)


def read_voc(tree: Tree, finder: PictureFinder) -> Findings | None:
    """Reads every annotation now, so that a broken one is found before any training.

    Its findings are firm if the annotations lie where Pascal VOC or LabelImg puts them.
    """
    if not (files := find_annotations(tree, finder)):
        return None
    evidence = f"{counted(len(files), 'XML file')}, such as '{files[0]}'"
    findings = Findings(tree, "Pascal VOC", evidence, numbers_by_value=False)
    findings.is_firm = any(_is_usual(trail) for trail in set(map(tree.trail, files)))
    annotation_of, orphans = pair(files, finder, findings)
    annotation_of |= by_stated_name(orphans, annotation_of, finder)
    orphans = sorted(set(orphans).difference(annotation_of.values()))
    sets = find_lists(tree)
    chosen: list[tuple[str, Place]] = []
    for folder, lists in list(sets.items()):
        if listed := _listed(folder, lists, annotation_of, finder, findings):
            chosen += listed
            findings.evidence += f", and the lists in '{folder_of(next(iter(lists.values())))}'"
        else:
            del sets[folder]
    if not findings.refusals:  # Which would name the missing pictures already.
        pass_over_orphans(orphans, findings)
    listed_pictures = {picture for picture, _ in chosen}
    for picture, file in annotation_of.items():
        if findings.is_firm and _is_backup(tree.trail(file)) and picture not in listed_pictures:
            findings.pass_over_picture(picture, "in a backup", is_loss=False)
        elif not any(is_within(file, folder) for folder in sets):
            chosen.append((picture, tree.trail(file) + tree.trail(picture)))
        elif picture not in listed_pictures:
            findings.pass_over_picture(picture, "in no split's list")
    _add(chosen, annotation_of, findings)
    return findings


def _is_usual(trail: names.Trail) -> bool:
    rest = [name for name in trail if not (split_named(name) or _DEVKIT_PART.fullmatch(name))]
    return not rest or rest[0].lower() == "annotations"


def _is_backup(trail: names.Trail) -> bool:
    return bool(trail) and not _BACKUP_WORDS.isdisjoint(names.words_of(trail[0]))


def _listed(
    folder: str,
    lists: Mapping[str, str],
    annotation_of: Mapping[str, str],
    finder: PictureFinder,
    findings: Findings,
) -> list[tuple[str, Place]]:
    """Returns the pictures of one set's lists, each with its split."""
    lines = {split: read_list(file, finder, split, folder) for split, file in lists.items()}
    labelled = {s: own for s, own in lines.items() if any(p in annotation_of for p in own.values())}
    if not labelled:
        findings.notes.say(f"The lists {quoted(list(lists.values()))} name no annotated picture.")
        return []
    splits: dict[str, list[str]] = {}
    missing: dict[str, str] = {}
    for split, own in lines.items():
        pictures = list(filter(None, own.values()))
        if split in labelled or (own and not pictures and split != "test"):
            splits[split] = pictures
            if lost := [line for line, picture in own.items() if not picture]:
                missing[split] = _missing(lost, lists[split])
        elif own:  # VOC 2012 lists test pictures whose annotations are secret.
            findings.notes.pass_over("list", "that names nothing annotated", lists[split])
            findings.accounted.update(pictures)
    if stand_in := _stand_in_for_train(splits):
        apart = ("validation",) if stand_in == "trainval" else ("validation", "test")
        held_out = {picture for split in apart for picture in splits.get(split, ())}
        splits = {"train": [p for p in splits[stand_in] if p not in held_out]} | splits
        missing |= {"train": missing[stand_in]} if stand_in in missing else {}
        if stand_in == "default":
            del splits[stand_in]
            missing.pop(stand_in, None)
    own_split = split_named(name_of(folder)) if folder != findings.tree.root else None
    findings.refusals += [(own_split or split, reason) for split, reason in missing.items()]
    return [(p, own_split or split) for split, pictures in splits.items() for p in pictures]


def _missing(lines: list[str], file: str) -> str:
    if len(lines) == 1:
        return f"The picture '{lines[0]:.200}' of '{file}' is missing."
    return f"{len(lines):,} pictures of '{file}' are missing: {quoted(lines, 3):.600}."


def _stand_in_for_train(splits: Mapping[str, object]) -> str | None:
    """CVAT calls its list `default`, or whatever the task's subset is called."""
    others = [split for split in splits if split not in ("validation", "test")]
    if "train" in others:
        return None
    return "trainval" if "trainval" in others else others[0] if len(others) == 1 else None


def _add(
    chosen: list[tuple[str, Place]], annotation_of: Mapping[str, str], findings: Findings
) -> None:
    annotations: dict[str, Annotation] = {}
    errors: dict[str, str] = {}
    for picture in dict.fromkeys(picture for picture, _ in chosen):
        try:
            if picture in annotation_of:
                annotations[picture] = read_annotation(annotation_of[picture])
        except (ValueError, OSError) as error:
            errors[picture] = str(error)
    boxes = _placed(annotations, annotation_of, findings)
    for picture, place in chosen:
        if picture in errors:
            findings.add_broken(picture, errors[picture], place)
        elif picture in boxes:
            findings.add(picture, boxes[picture], annotation_of[picture], place)
        else:
            findings.add_without_objects(picture, place)


def _placed(
    annotations: Mapping[str, Annotation], annotation_of: Mapping[str, str], findings: Findings
) -> dict[str, Boxes]:
    # Corners of only 0 and 1 could be either, so they follow the rest of the set.
    has_fractions = any(are_fractions(annotation.objects) for annotation in annotations.values())
    if has_fractions:
        findings.evidence += ", with corners in 0..1"
    return {
        picture: findings.placed(
            picture,
            annotation.objects,
            annotation.size,
            in_pixels=not (has_fractions and fit_in_one(annotation.objects)),
            origin=annotation_of[picture],
        )
        for picture, annotation in annotations.items()
    }
