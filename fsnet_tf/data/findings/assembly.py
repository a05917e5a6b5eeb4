"""Makes a source of a reader's findings, by the same rules for every layout."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from fsnet_lite.pictures.decoding import decode, has_sixteen_bits, shallow_data
from fsnet_tf.data.damage import HOW_TO_SKIP, SourceFiles, damage_report, unreadable
from fsnet_tf.data.file_split import FileSplit, PictureReader
from fsnet_tf.data.findings.boxes import Boxes
from fsnet_tf.data.findings.leftovers import count_leftovers, refuse_if_most_is_lost
from fsnet_tf.data.findings.overlap import shared_files
from fsnet_tf.data.findings.record import Entry, Findings
from fsnet_tf.data.splits import Source, quoted

_HEADERS_TRIED = 1_000
_DEPTHS_TRIED = 16
_CAUSES_TOLD = 10

Splits = dict[str, list[Entry]]


def assemble(
    findings: Findings, source: str, override: str | None, skip_damaged: bool, for_streams: bool
) -> Source:
    """`override` is as in `refuse_if_most_is_lost`.

    With `for_streams` it is TensorFlow that looks for damage, since it will decode the pictures.
    """
    _settle_broken(findings, skip_damaged)
    splits, refusals = by_split(findings)
    if refusals and splits.keys() <= refusals.keys():
        raise ValueError(next(iter(refusals.values())))
    used = {entry.picture: entry for entries in splits.values() for entry in entries}
    count_leftovers(findings, used)
    files = SourceFiles(used, _undecodable if for_streams else unreadable)
    if findings.damaged and not skip_damaged:
        refusals = _refusals_for_damage(splits, findings, files) | refusals
    damage = files.damage if skip_damaged and used else {}
    if damage and len(damage) == len(used):
        raise ValueError(f"No picture of '{source}' can be read. {next(iter(damage.values()))}")
    for picture in damage:
        findings.notes.pass_over("damaged picture", "", picture, loses="picture")
    sound = [entry for picture, entry in used.items() if picture not in damage]
    refuse_if_most_is_lost(findings, sound, source, override)

    class_names = _class_names(splits, findings, source, refusals)
    usable = {
        name: _split_of(source, name, class_names, entries, files).without(damage)
        for name, entries in splits.items()
        if name not in refusals
    }
    if not usable:
        raise ValueError(next(iter(refusals.values())))
    problems = findings.notes.problems(source)
    problems += shared_files({name: split.files for name, split in usable.items()})
    problems += _shallow_pictures(files.files)
    folders = tuple(map(Path, findings.folders))
    return Source(
        source, findings.kind, usable, tuple(problems), refusals, folders, findings.evidence
    )


def _settle_broken(findings: Findings, skip_damaged: bool) -> None:
    """Where most annotations of a split are broken, the fault is in their form, and none goes."""
    if not findings.broken:
        return
    split_of = findings.split_of_places()
    spare = Counter(split_of[entry.place] for entry in findings.entries)
    spare.subtract(split_of[place] for place, _ in findings.refusals)
    refusals, skipped = [], {}
    for place, reason in findings.refusals:
        if reason not in findings.broken or spare[split_of[place]] < 0:
            refusals.append((place, reason))
        elif skip_damaged:
            skipped[findings.broken[reason]] = reason
        else:
            refusals.append((place, f"{reason} To leave its picture out, {HOW_TO_SKIP}"))
    findings.refusals = refusals
    for picture in skipped:
        findings.notes.pass_over("picture", "whose annotation is damaged", picture)
    for reason in list(skipped.values())[:_CAUSES_TOLD]:
        findings.notes.say(f"{reason} Without --skip-damaged, that refuses its split.")


def _undecodable(files: SourceFiles) -> list[int]:
    from fsnet_tf.data.decoding import undecodable  # It loads TensorFlow.

    return undecodable(files)


def by_split(findings: Findings) -> tuple[Splits, dict[str, str]]:
    """Returns each split's entries, with each picture once, and why any split is refused."""
    split_of = findings.split_of_places()
    found: dict[str, dict[str, Entry]] = defaultdict(dict)
    refusals: dict[str, str] = {}
    for place, reason in findings.refusals:
        if name := split_of[place]:
            refusals.setdefault(name, reason)
        else:
            findings.notes.say(reason)
    for entry in findings.entries:
        if name := split_of[entry.place]:
            earlier = found[name].setdefault(entry.picture, entry)
            if not same_label(earlier.label, entry.label):
                refusals.setdefault(name, _conflict(earlier, entry))
    splits = {name: list(entries.values()) for name, entries in found.items()}
    if "trainval" in splits and "train" not in splits and "train" not in refusals:
        held_out = found.get("validation", {})
        splits = {"train": [e for e in splits["trainval"] if e.picture not in held_out]} | splits
        refusals |= {"train": refusals["trainval"]} if "trainval" in refusals else {}
    return {name: entries for name, entries in splits.items() if entries}, refusals


def same_label(first: str | Boxes, second: str | Boxes) -> bool:
    if isinstance(first, Boxes) and isinstance(second, Boxes):
        return first is second or first.matches(second)
    return isinstance(first, str) and first == second


def _conflict(first: Entry, second: Entry) -> str:
    if isinstance(first.label, Boxes):
        return (
            f"'{first.origin}' and '{second.origin}' give different boxes for '{first.picture}'. "
            "Move one away, or give the one that you want as the source."
        )
    return (
        f"'{first.picture}' has two classes: {first.label!r} in '{first.origin}', and "
        f"{second.label!r} in '{second.origin}'. A picture can have only one."
    )


def _refusals_for_damage(splits: Splits, findings: Findings, files: SourceFiles) -> dict[str, str]:
    """Boxes can't be placed on a picture whose size is unknown."""
    return {
        name: damage_report(files.damage)
        for name, entries in splits.items()
        if any(entry.picture in findings.damaged for entry in entries)
    }


def _names_in(entries: Iterable[Entry]) -> set[str]:
    labels = (entry.label for entry in entries)
    return {n for label in labels for n in (label.names if isinstance(label, Boxes) else [label])}


def _class_names(
    splits: Splits, findings: Findings, source: str, refusals: dict[str, str]
) -> tuple[str, ...]:
    """Also notes how the splits' classes differ, and refuses a split that has one too many."""
    found = {name: _names_in(entries) for name, entries in splits.items()}
    first = "train" if "train" in found else next(iter(found))
    everywhere = set().union(*found.values())
    names = _in_order(everywhere if findings.has_boxes else found[first], findings)
    for name in dict.fromkeys(findings.declared):
        if name not in everywhere and not refusals:
            findings.notes.pass_over("class", "with no example", name)
    for split, own in found.items():
        differs = f"The classes of '{source}' differ between splits: '{split}'"
        missing = [name for name in names if name not in own]
        if missing and findings.has_boxes and split == "train":  # Often a misspelt name.
            findings.notes.say(f"{differs} lacks {quoted(missing)}.")
        elif missing and not findings.has_boxes:
            findings.notes.say(f"{differs} lacks {quoted(missing)}, which '{first}' has.")
        if extra := sorted(own.difference(names)):
            refusals.setdefault(split, f"{differs} has {quoted(extra)}, which '{first}' lacks.")
    return names


def _in_order(names: set[str], findings: Findings) -> tuple[str, ...]:
    if findings.numbers_by_value and all(name.isdecimal() for name in names):
        return tuple(sorted(names, key=lambda name: (len(name), name)))
    return tuple(sorted(names))


def _split_of(
    source: str,
    name: str,
    class_names: tuple[str, ...],
    entries: Sequence[Entry],
    source_files: SourceFiles,
) -> FileSplit:
    number_of = {class_name: number for number, class_name in enumerate(class_names)}
    objects = [_objects(e.label, number_of) for e in entries if isinstance(e.label, Boxes)]
    labels = None
    if not objects:
        labels = np.array([number_of[str(entry.label)] for entry in entries], np.int64)
    files = [entry.picture for entry in entries]
    return FileSplit(
        source=source,
        name=name,
        class_names=class_names,
        has_boxes=bool(objects),
        read=PictureReader(source_files, files, labels, objects),
        indices=np.arange(len(files)),
        labels=labels,
        files=files,
        objects=objects,
    )


def _objects(boxes: Boxes, number_of: Mapping[str, int]) -> dict[str, object]:
    labels = [number_of[name] for name in boxes.names]
    return {"bbox": boxes.bbox, "label": labels, "is_difficult": boxes.is_difficult}


def _spread(files: Sequence[str], count: int) -> Sequence[str]:
    return files[:: max(1, len(files) // count)]


def _shallow_pictures(files: Sequence[str]) -> list[str]:
    """One camera made them all, as a rule, so a sample tells."""
    deep = [file for file in files if file.lower().endswith((".png", ".tif", ".tiff", ".pgm"))]
    deep = list(filter(has_sixteen_bits, _spread(deep, _HEADERS_TRIED)))
    for file in _spread(deep, _DEPTHS_TRIED):
        with contextlib.suppress(ValueError, OSError):
            if bits := decode(file, None)[1]:
                return [f"Pictures such as '{file}' have {shallow_data(bits)}."]
    return []
