"""Reads a Teachable Machine project: a zip of `CLASS-!-NUMBER.jpg` files, with a manifest."""

from fsnet_lite.support.listing import as_text, folder_of, name_of
from fsnet_lite.support.text import class_name
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.findings.record import Findings

_MARK = "-!-"


def read_teachable(tree: Tree, finder: PictureFinder) -> Findings | None:
    if tree.chosen or not (samples := [p for p in tree.pictures if _MARK in name_of(p)]):
        return None
    manifests = [file for file in tree.files_ending(".json") if name_of(file) == "manifest.json"]
    if len(manifests) > 1:
        raise ValueError(
            f"'{tree.root}' is ambiguous: it holds {len(manifests)} Teachable Machine projects. "
            "Give one of them as the source."
        )
    folders = set(map(folder_of, samples))
    if not manifests and len(folders) > 1:
        return None  # Someone has sorted them into folders, which now say the class.
    project = folder_of(manifests[0]) if manifests else folders.pop()
    findings = Findings(
        tree,
        "Teachable Machine project",
        f"pictures named CLASS{_MARK}NUMBER",
        unused="with no class in the name",
    )
    for picture in samples:
        if is_within(picture, project):
            # A slash in a class's name has become a folder.
            name = as_text(picture[len(project) + 1 :]).rpartition(_MARK)[0]
            findings.add(picture, class_name(name), picture, "train")
    return findings
