"""Knows formats that are not read, so that a message can name them."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from fsnet_lite.pictures.decoding import ENDINGS
from fsnet_lite.support.listing import folder_of, name_of, stem_of
from fsnet_lite.support.text import read_start
from fsnet_tf.data.files import archives
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.tree import Tree

_EXPORT = "Export the boxes as COCO, YOLO or Pascal VOC."
_CONVERT = "Save classes as CSV, and boxes as COCO, YOLO or Pascal VOC."
# The ending, what the file begins with, the format's name, and what to do.
_BY_CONTENT = (
    (".xml", r"<annotations\b", "CVAT's own XML", _EXPORT),
    (".json", r'"shapes"\s*:', "LabelMe JSON", _EXPORT),
    (".json", r'"coordinates"\s*:', "Create ML JSON", _EXPORT),
    (".json", r'"(from_name|annotation_id)"\s*:', "Label Studio's own JSON", _EXPORT),
    (".json", r'"(_via_\w+|shape_attributes)"\s*:', "VIA JSON", _EXPORT),
    (".json", r'"items"\s*:\s*\[', "Datumaro JSON", _EXPORT),
    (".json", r'"weightsManifest"|"tmVersion"', "a trained model", "Save the project instead."),
    (".labels", r'"(boundingBoxes|files)"\s*:', "Edge Impulse's list of labels", _CONVERT),
    (".txt", r"(?m)^\S.*\.\w{3,4} \d+,\d+,\d+,\d+,\d+", "a list of boxes in pixels", _EXPORT),
    (".txt", r"(?m)^[A-Za-z_]+( -?[\d.]+){14}", "KITTI labels", _EXPORT),
    (".txt", r"\A(-?[\d.]+ ){8}[A-Za-z]", "DOTA labels", _EXPORT),
    (".txt", r"\A[A-Za-z_]+( -?[\d.]+){4}\s", "a list of boxes by class name", _EXPORT),
)
_BY_ENDING = (
    (archives.ENDINGS, "an archive", "Unpack it, or give it as the source."),
    ((".7z", ".rar"), "an archive other than zip or tar", "Unpack it first."),
    ((".xlsx", ".xls", ".ods", ".numbers"), "a spreadsheet", "Save it as CSV."),
    ((".jsonl", ".ndjson"), "JSON Lines", _CONVERT),
    ((".parquet", ".tfrecord", ".record"), "a file of records", "Export the pictures as files."),
    ((".npz",), "a file of arrays", "Give it as the source."),
)
_PICTURE_AND_LABEL = re.compile(r"\S+\.\w{3,4}[ \t,;]+\w")
_TRIED_IN_A_FOLDER = 3
# A document of any other format annotates if it has such a key, and is about pictures.
_DOCUMENTS = (".json", ".jsonc", ".json5", ".jsonl", ".ndjson", ".manifest", ".labels", ".xml")
_LINES = (".jsonl", ".ndjson")
# Of these, little but the name tells whether they annotate.
_OTHER_DATA = (
    *(".xlsx", ".xls", ".ods", ".numbers", ".parquet", ".feather", ".mat", ".pkl", ".pickle"),
    *(".gz", ".yaml", ".yml", ".db", ".sqlite", *_LINES),
)
_LABEL_KEY = re.compile(
    r"""["'<](\w*(label|box|annotation)\w*|class(es|_?name|_?id|_?title)?|categor\w+|objects?|regions)"""
    r"""(["']\s*:|>| \w+=)""",
    re.IGNORECASE,
)
_PICTURES_NAME = re.compile(rf"""({"|".join(map(re.escape, ENDINGS))})["'<?]""", re.IGNORECASE)
_SAYS_LABELS = re.compile(r"label|annot|ground_?truth", re.IGNORECASE)
_KEY_OR_TAG = re.compile(r'"\w+"\s*:|</?\w+')
_START = 8192


class Foreign(NamedTuple):
    """`is_slight` says that it may hold no labels, or only a few pictures'."""

    file: str
    description: str
    is_slight: bool


def describe_file(file: str) -> str | None:
    """Returns a sentence or two, if it is of a known format."""
    return _by_ending(file) or _by_content(file)


def foreign_annotations(tree: Tree, finder: PictureFinder) -> Foreign | None:
    """Finds the first file of labels or boxes in a format that is not read."""
    for file in _some(tree, *_DOCUMENTS, ".txt"):
        is_of_one = finder.knows(stem_of(file))
        if description := _by_content(file) or _by_keys(file, is_of_one):
            alike = tree.files_ending(file[file.rfind(".") :].lower())
            return Foreign(file, description, is_of_one and 2 * len(alike) < len(tree.pictures))
    for file in _some(tree, *_OTHER_DATA):
        names_pictures = file.lower().endswith(_LINES) and _PICTURES_NAME.search(read_start(file))
        if names_pictures or _SAYS_LABELS.search(name_of(file)):
            unread = f"'{file}' may hold labels, in a format that is not read. {_CONVERT}"
            return Foreign(file, _by_ending(file) or unread, is_slight=True)
    return None


def values_in(file: str) -> set[str]:
    """The words and the quoted texts in a file's start, among which its classes are."""
    start = _KEY_OR_TAG.sub('"', read_start(file))
    return {*start.split(), *re.split(r"""["'<>]""", start)}


def foreign_files(tree: Tree, finder: PictureFinder) -> str | None:
    """Describes the first file that may hold the labels or the pictures that were not found."""
    if foreign := foreign_annotations(tree, finder):
        return foreign.description
    described = (_by_ending(file) for file in _some(tree, *(e for x, *_ in _BY_ENDING for e in x)))
    tables = (
        f"If '{file}' has the labels, give it as the source."
        for file in _some(tree, ".txt")
        if _PICTURE_AND_LABEL.match(read_start(file)[:1024])
    )
    return next(filter(None, itertools.chain(described, tables)), None)


def _some(tree: Tree, *endings: str) -> Iterator[str]:
    for _, files in itertools.groupby(tree.files_ending(*endings), folder_of):
        yield from itertools.islice(files, _TRIED_IN_A_FOLDER)


def _by_ending(file: str) -> str | None:
    for endings, name, advice in _BY_ENDING:
        if name_of(file).lower().endswith(endings):
            return f"'{file}' is {name}. {advice}"
    return None


def _by_keys(file: str, is_of_one_picture: bool) -> str | None:
    start = read_start(file) if file.lower().endswith(_DOCUMENTS) else ""
    is_about_pictures = is_of_one_picture or _PICTURES_NAME.search(start)
    has_labels = _LABEL_KEY.search(start[:_START]) or (
        start and not is_of_one_picture and _SAYS_LABELS.search(name_of(file))
    )
    if not (is_about_pictures and has_labels):
        return None
    return _by_ending(file) or f"'{file}' has annotations in a format that is not read. {_CONVERT}"


def _by_content(file: str) -> str | None:
    start = read_start(file)[:_START]
    for ending, pattern, name, advice in _BY_CONTENT:
        if file.lower().endswith(ending) and re.search(pattern, start):
            return f"'{file}' is {name}, which is not read. {advice}"
    return None
