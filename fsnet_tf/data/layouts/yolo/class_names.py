"""Tells what the class numbers mean in each folder of YOLO labels."""

import contextlib
from collections.abc import Sequence

from fsnet_lite.support.labels import read_names
from fsnet_lite.support.listing import folder_of, name_of
from fsnet_lite.support.text import read_start
from fsnet_tf.data.files.names import shared_start, signature
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts.yolo.settings import NAME_LISTS, Settings
from fsnet_tf.data.splits import quoted

# A file, and the names in it.
Named = tuple[str, Sequence[str]]


def find_name_lists(tree: Tree) -> list[str]:
    """Such as `classes.txt`, `obj.names` and `_darknet.labels`."""
    files = tree.files_ending(".txt", ".names", ".labels")
    return [file for file in files if NAME_LISTS.fullmatch(name_of(file).lower())]


def names_by_folder(
    folders: Sequence[str], settings: Settings | None, lists: Sequence[str], findings: Findings
) -> dict[str, Named]:
    """Returns nothing if no file names the classes."""
    lists = [file for file in lists if read_start(file).strip()]
    if settings and settings.names:
        stated = settings.file, settings.names
        found = dict.fromkeys(folders, stated) | _against(stated, folders, lists, findings)
    elif lists:
        found = {folder: _nearest(folder, lists) for folder in folders}
    else:
        findings.notes.say(
            f"'{findings.tree.root}' has no data.yaml with `names`, and no classes.txt, so its "
            "classes are named by their numbers."
        )
        return {}
    for file, names in dict(found.values()).items():
        findings.declared += filter(None, names)
        findings.doubt_the_encoding(file, names)
    return found


def _against(
    stated: Named, folders: Sequence[str], lists: Sequence[str], findings: Findings
) -> dict[str, Named]:
    """Warns of the lists that contradict the settings, and returns those that win.

    LabelImg numbers the classes anew in each folder, and writes its list there. So a list wins
    if it belongs to only some of the labels, and has the same names in another order.
    """
    settings, names = stated
    spelled = {name.casefold(): name for name in names}
    winners: dict[str, Named] = {}
    for file in lists:
        own: list[str] = []
        with contextlib.suppress(ValueError, OSError):  # The settings make it needless.
            own = [spelled.get(name.casefold(), name) for name in read_names(file)]
        scope = signature(findings.tree.trail(file))
        scopes = {folder: signature(findings.tree.trail(f"{folder}/")) for folder in folders}
        covered = [folder for folder in folders if scopes[folder][: len(scope)] == scope]
        if covered and any(a != b for a, b in zip(own, names, strict=False) if b):
            is_reordered = set(own) <= set(names)
            wins = is_reordered and len(covered) < len(folders)
            winners |= dict.fromkeys(covered if wins else (), (file, own))
            findings.notes.say(
                f"'{file}' has {'another order of' if is_reordered else 'other'} classes than "
                f"'{settings}': {quoted(own, 5):.300} against {quoted(names, 5):.300}. The labels "
                f"in '{covered[0]}' are read by '{file if wins else settings}'. "
                + (
                    "If that is wrong, remove it."
                    if wins
                    else "Check them with `fsnet data --sheet`."
                )
            )
    return winners


def _nearest(folder: str, lists: Sequence[str]) -> Named:
    def nearness(file: str) -> tuple[int, bool]:
        shared = shared_start(folder.split("/"), file.split("/"))
        return shared, is_within(f"{folder}/", folder_of(file))

    nearest = max(map(nearness, lists))
    found = {file: read_names(file) for file in lists if nearness(file) == nearest}
    first = next(iter(found))
    if any(names != found[first] for names in found.values()):
        raise ValueError(
            f"The classes of '{folder}' are ambiguous: {quoted(list(found))} list different "
            "names. Remove the lists that are wrong."
        )
    return first, found[first]
