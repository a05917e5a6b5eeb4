"""Opens a source: tells which reader it needs, after unpacking it if need be."""

import os
from dataclasses import replace
from pathlib import Path

from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.data.arrays.idx import is_idx, read_idx
from fsnet_tf.data.arrays.npz import has_labels, read_npz
from fsnet_tf.data.arrays.numpy_files import is_numpy_file
from fsnet_tf.data.files import archives
from fsnet_tf.data.files.tree import Tree, is_about_the_data
from fsnet_tf.data.findings.assembly import assemble
from fsnet_tf.data.findings.record import Findings
from fsnet_tf.data.layouts import starting_point
from fsnet_tf.data.layouts.recognition import PREFIXES
from fsnet_tf.data.splits import TFDS_PREFIX, Source, Split


def open_source(
    source: str | os.PathLike[str],
    *,
    skip_damaged: bool = False,
    progress: Progress = ignore_progress,
) -> Source:
    """Recognises a data set's layout, and returns its splits, its classes and its problems.

    Args:
        source: anything that `load` takes.
        skip_damaged: decode every picture now, and leave out those that are damaged, or whose
            boxes can't be read.
        progress: called with each step.

    Raises:
        FileNotFoundError: if there is no such file or folder.
        ValueError: if the layout is unknown or ambiguous, an annotation that every split needs
            is broken, or most of the source would be passed over.
    """
    return read_source(source, skip_damaged, progress, for_streams=True)


def read_source(
    source: str | os.PathLike[str], skip_damaged: bool, progress: Progress, for_streams: bool
) -> Source:
    """It is `open_source`. Without `for_streams`, even damaged pictures need no TensorFlow."""
    if isinstance(source, str) and source.startswith(TFDS_PREFIX):
        from fsnet_tf.data.tfds import read_tfds

        return read_tfds(source)
    prefix, path = _parse(source)
    try:
        opened = _open(path, prefix, skip_damaged, progress, for_streams)
    except ValueError as error:
        raise ValueError(_readable(str(error))) from None
    return replace(
        opened,
        problems=tuple(map(_readable, opened.problems)),
        refusals={name: _readable(reason) for name, reason in opened.refusals.items()},
        evidence=_readable(opened.evidence),
        stands_for=starting_point.split_in_name(path) if list(opened.splits) == ["train"] else None,
    )


def load(
    source: str | os.PathLike[str], split: str = "train", *, skip_damaged: bool = False
) -> Split:
    """Returns one split of a data set, with its `class_names` and its streaming `dataset`.

    It warns of whatever is passed over or looks wrong.

    Args:
        source: a folder, or a zip or tar archive, that holds folders of classes, a CSV file of
            pictures and labels, or boxes as COCO, YOLO or Pascal VOC. Also the annotation file
            itself, a Teachable Machine project, an `.npz` file, a folder of IDX files, or
            "tfds:NAME". A prefix, as in "coco:FOLDER", chooses the layout where several fit.
        split: "train", "validation" (also "val" or "valid"), "test", or another that it has.
        skip_damaged: as in `open_source`.

    Raises:
        ValueError: as `open_source` does, and if the split is missing or can't be used.

    >>> import tempfile
    >>> from PIL import Image
    >>> with tempfile.TemporaryDirectory() as pets:
    ...     for name in ("cat", "dog"):
    ...         Path(pets, name).mkdir()
    ...         Image.new("RGB", (8, 8)).save(Path(pets, name, "1.png"))
    ...     load(pets).class_names
    ('cat', 'dog')
    """
    opened = open_source(source, skip_damaged=skip_damaged)
    chosen = opened.split(split)
    opened.warn_of_problems()
    return chosen


def _parse(source: str | os.PathLike[str]) -> tuple[str | None, Path]:
    text = os.fspath(source)
    prefix, _, rest = text.partition(":")
    for layout, name in ((None, text), (prefix, rest if prefix in PREFIXES else "")):
        if name and (path := Path(name).expanduser()).exists():
            return layout, path
    raise FileNotFoundError(f"There is no file or folder '{source}'.")


def _open(
    path: Path, prefix: str | None, skip_damaged: bool, progress: Progress, for_streams: bool
) -> Source:
    if not (path.is_dir() or path.is_file()):
        raise ValueError(f"'{path}' is not a data set, but a pipe, a socket or a device.")
    if not prefix and is_idx(path):
        return read_idx(path)
    if (
        path.is_file()
        and path.suffix.lower() != ".npy"
        and (is_numpy_file(path) or has_labels(path))
    ):
        return read_npz(path)
    tree, unpacked = Tree(str(path)) if path.is_dir() else None, None
    if path.is_file() and archives.is_archive(path):
        unpacked = archives.unpack(path, progress)
        tree = Tree(str(unpacked.folder), is_sealed=True)
    if tree and not prefix and (arrays := _arrays_in(tree)):
        opened = read_npz(arrays) if arrays.is_file() else read_idx(arrays)
        return replace(opened, name=str(path))
    progress("listing the pictures")
    if tree:
        layout, findings = starting_point.from_folder(tree, path, prefix)
    else:
        layout, findings = starting_point.from_file(path, prefix)
    if unpacked:
        _tell_of_members(unpacked, findings)
    if skip_damaged:
        progress("looking for damaged pictures")
    override = None if prefix else f"{layout}:{path}"
    return assemble(findings, str(path), override, skip_damaged, for_streams)


def _tell_of_members(unpacked: archives.Unpacked, findings: Findings) -> None:
    for member in unpacked.left_out:
        findings.notes.pass_over("member", "leading to no file in the archive", member, "picture")
    for name in sorted(
        unpacked.guessed.intersection(e.label for e in findings.entries if isinstance(e.label, str))
    ):
        what = "The archive's names are not in UTF-8, so the letters of these classes are guessed"
        findings.notes.doubt(what, name)


def _arrays_in(tree: Tree) -> Path | None:
    """Returns the IDX files' folder, or the only `.npz` file, inside an archive or a wrapper."""
    folders, files, *_ = tree.listing(tree.base)
    if is_idx(Path(tree.base)):
        return Path(tree.base)
    files = [file for file in files if not is_about_the_data(file)]
    is_alone = not folders and len(files) == 1 and files[0].lower().endswith(".npz")
    return Path(files[0]) if is_alone else None


def _readable(message: str) -> str:
    return archives.with_archive_names(message).encode(errors="backslashreplace").decode()
