"""Chooses between two readings of the same source, or refuses to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from fsnet_tf.data.files import names
from fsnet_tf.data.findings.assembly import same_label
from fsnet_tf.data.findings.boxes import Boxes
from fsnet_tf.data.findings.record import Findings


def are_true_classes(folders: Findings) -> bool:
    """Whether the folders would make a data set on their own. `batch1` and `batch2` do not."""
    classes = {str(entry.label) for entry in folders.entries}
    return len(classes) > 1 and not all(map(names.says_no_class, classes))


def are_confirmed(folders: Findings, labels: Iterable[str]) -> bool:
    """Whether more than being folders shows them to be classes.

    They may recur in each split, or be among the `labels` of annotations that are not read.
    """
    classes = defaultdict(set)
    for entry in folders.entries:
        classes[entry.place].add(str(entry.label).casefold())
    recur = len(classes) > 1 and len(set.intersection(*classes.values())) > 1
    return recur or not set().union(*classes.values()).isdisjoint(map(str.casefold, labels))


def folders_outrank_boxes(folders: Findings, boxes: Findings) -> bool:
    """They do if only a few pictures have boxes, or the boxes' classes are the folders again."""
    if boxes.is_firm or not folders.is_firm:
        return False
    found = len(boxes.entries) + len(boxes.refusals)
    missing = 0 if are_confirmed(folders, boxes.declared) else boxes.notes.losses.get("picture", 0)
    if 2 * (found + missing) < len(folders.entries):
        return True
    classes = {str(entry.label).casefold() for entry in folders.entries}
    labels = (entry.label for entry in boxes.entries)
    named = {n.casefold() for label in labels if isinstance(label, Boxes) for n in label.names}
    return bool(named) and all(name in classes or name.isdecimal() for name in named)


def folders_outrank_table(folders: Findings, table: Findings) -> bool | None:
    """Returns None if they contradict each other, and either could be meant."""
    if not folders.is_firm and table.is_firm:
        return False
    if not labels_agree(folders, table):
        return None if table.is_firm else True
    ours, theirs = ({entry.picture for entry in f.entries} for f in (folders, table))
    has_more_splits = len(_splits(table)) > len(_splits(folders))
    return not (theirs > ours or (has_more_splits and 2 * len(theirs) > len(ours)))


def labels_agree(folders: Findings, table: Findings) -> bool:
    """Whether the table's labels are the folders, perhaps under other names or numbers."""
    class_of = {entry.picture: str(entry.label) for entry in folders.entries}
    pairs = {(class_of[e.picture], str(e.label)) for e in table.entries if e.picture in class_of}
    ours, theirs = {a for a, _ in pairs}, {b for _, b in pairs}
    is_one_to_one = len(pairs) == len(ours) == len(theirs)
    return is_one_to_one and all(a == b or b not in ours for a, b in pairs)


def say_the_same(first: Findings, second: Findings) -> bool:
    """Whether they have the same pictures with the same labels."""
    ours, theirs = (_labels(findings) for findings in (first, second))
    return ours.keys() == theirs.keys() and all(same_label(ours[p], theirs[p]) for p in ours)


def fullest(readings: Mapping[str, Findings]) -> str | None:
    """Of readings that say the same, returns the one with splits, unless their splits differ."""
    divided = {key: _division(found) for key, found in readings.items() if len(_splits(found)) > 1}
    first = next(iter(divided or readings))
    return first if all(own == divided[first] for own in divided.values()) else None


def _labels(findings: Findings) -> dict[str, str | Boxes]:
    return {entry.picture: entry.label for entry in findings.entries}


def _splits(findings: Findings) -> set[str]:
    return set(filter(None, findings.split_of_places().values()))


def _division(findings: Findings) -> set[tuple[str, str | None]]:
    split_of = findings.split_of_places()
    pairs = {(entry.picture, split_of[entry.place]) for entry in findings.entries}
    return {pair for pair in pairs if pair[1] != "trainval"}
