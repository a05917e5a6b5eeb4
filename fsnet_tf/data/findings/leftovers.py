"""Counts what a reading has left unused, and refuses a source of which most is."""

from collections.abc import Collection

from fsnet_lite.support.listing import folder_of
from fsnet_tf.data.files import names
from fsnet_tf.data.findings.boxes import Boxes
from fsnet_tf.data.findings.record import Entry, Findings


def count_leftovers(findings: Findings, used: Collection[str]) -> None:
    tree, notes = findings.tree, findings.notes
    in_use = dict.fromkeys(map(folder_of, used))
    if tree.chosen:  # It may well choose a few of many pictures, and other folders are not its.
        pictures = [picture for folder in in_use for picture in tree.pictures_in(folder)]
    else:
        pictures = tree.pictures
        for folder in tree.folders:
            for hidden in tree.listing(folder).hidden:
                if tree.pictures_in(hidden) or tree.folders_with_pictures(hidden):
                    notes.pass_over("folder", "of pictures, hidden by a leading dot", hidden)
            for special in tree.listing(folder).special:
                notes.pass_over("file", "of a special kind, such as a pipe", special)
        for folder in tree.unreadable:
            notes.pass_over("folder", "that can't be listed", folder)
    tops = {tree.trail(f"{folder}/")[:1] for folder in in_use}
    for picture in pictures:
        if picture not in used:
            trail = tree.trail(picture)
            is_aside = findings.has_boxes and _is_aside(trail, tops)
            is_expected = folder_of(picture) not in in_use and (is_aside or _needs_no_label(trail))
            is_loss = not (tree.chosen or is_expected)
            findings.pass_over_picture(picture, findings.unused, is_loss)


def _is_aside(trail: names.Trail, tops: Collection[names.Trail]) -> bool:
    """As a folder of drawings is, where all the annotated pictures are in `JPEGImages`."""
    are_gathered = all(top and names.says_pictures(top[0]) for top in tops)
    return are_gathered and trail[:1] not in tops and not names.stated_along(trail)


def _needs_no_label(trail: names.Trail) -> bool:
    """A competition keeps its test labels secret, and masks are labels themselves."""
    return any(
        names.hinted_split(name) == "test" or names.says_masks(name) or names.says_unlabelled(name)
        for name in trail
    )


def refuse_if_most_is_lost(
    findings: Findings, used: Collection[Entry], source: str, override: str | None
) -> None:
    """`override` is how to ask for the rest anyway, or None if that was done."""
    kept = {
        "picture": len(used),
        "box": sum(len(entry.label.names) for entry in used if isinstance(entry.label, Boxes)),
    }
    notes = findings.notes
    passed = f" Passed over: {notes.passed_over()}." if notes.passed_over() else ""
    if not used:
        raise ValueError(f"'{source}', read as {findings.kind}, has no labelled pictures.{passed}")
    if override and 2 * len(findings.unannotated) > len(used):
        raise ValueError(
            f"Most pictures of '{source}' have no annotation: {len(findings.unannotated):,} of "
            f"{len(used):,}, such as '{min(findings.unannotated)}'.{passed} If they show no "
            f"objects, give the source as '{override}'."
        )
    if override and any(lost > kept[unit] for unit, lost in notes.losses.items()):
        raise ValueError(
            f"Most of '{source}' would be passed over if it were read as {findings.kind}, with "
            f"{len(used):,} of its pictures.{passed} To use the rest all the same, give the "
            f"source as '{override}'."
        )
