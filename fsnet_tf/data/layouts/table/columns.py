"""Tells which columns of a table hold the picture, its class and its split."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder, is_named_as_picture
from fsnet_tf.data.files.spreadsheets import Row
from fsnet_tf.data.layouts.table.signs import box_columns, corner_columns, squeezed
from fsnet_tf.data.splits import quoted

_FILE = re.compile(
    r"((image|img|file|picture|photo|pic)s?(name|path|file|id|url)?s?)+|paths?|fname"
)
_MAYBE_FILE = re.compile(r"id|name|idcode|uuid|url")
_LABEL = re.compile(r"(label|class|category|target)(s|es)?(name|id|idx|index)?|categories|choice|y")
_MAYBE_LABEL = re.compile(r"breed|species|diagnosis|dx|type|tags?|klasse|classe|clase|etiqueta")
_SPLIT = re.compile(r"split|set|subset|dataset|partition|usage|phase|stage")
# A column of yes and no -> the split for each.
_SPLIT_FLAGS = {
    "isvalid": ("validation", "train"),
    "isval": ("validation", "train"),
    "istest": ("test", "train"),
    "istrain": ("train", "test"),
}
_YES, _NO = ("1", "1.0", "1,0", "true", "yes"), ("0", "0.0", "0,0", "false", "no", "")
_SAMPLE_ROWS = 200


class NoLabelsError(ValueError):
    """The table names pictures, but says something else of them than their class."""


@dataclass(frozen=True)
class Columns:
    """`labels` has one column of names, or one of 0 and 1 for each class.

    `is_certain` is false if the label's column was taken only for being the one that is left.
    """

    header: list[str]
    rows: Sequence[Row]
    file: int
    labels: list[int]
    split: int | None
    is_certain: bool

    def like_corners(self) -> list[int]:
        sample = [cells for _, cells in self.rows[:_SAMPLE_ROWS]]
        others = (c for c in range(len(self.header)) if c != self.file and c not in self.labels)
        return corner_columns({c: [cell(cells, c) for cells in sample] for c in others})

    def split_in(self, cells: list[str]) -> str | None:
        if self.split is None:
            return None
        value = cell(cells, self.split)
        if flag := _SPLIT_FLAGS.get(squeezed(cell(self.header, self.split))):
            return flag[0] if is_yes(value) else flag[1]
        return names.hinted_split(value) or value.lower()


def cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def titles_of(header: list[str], columns: Sequence[int], most: int = 10) -> str:
    return quoted([cell(header, column) or f"column {column + 1}" for column in columns], most)


def is_yes(value: str) -> bool:
    return value.lower() in _YES


def file_column(rows: Sequence[Row], finder: PictureFinder) -> int | None:
    """The one with the most pictures. Bare numbers count only under a title such as `id`."""
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    scores = {}
    for column in range(max(map(len, sample), default=0)):
        values = list(dict.fromkeys(filter(None, (cell(cells, column) for cells in sample))))
        titles = [squeezed(value) for value in values[:5]]
        title = 2 * any(map(_FILE.fullmatch, titles)) or any(map(_MAYBE_FILE.fullmatch, titles))
        named = sum(map(is_named_as_picture, values))
        bare = [v for v in values if not is_named_as_picture(v) and (title or not v.isdigit())]
        known = sum(map(finder.knows, bare)) if 2 * named < len(values) else 0
        if named or 2 * known >= len(values) > 0:
            scores[column] = (2 * named >= len(values), title, named + known)
    return max(scores, key=scores.__getitem__, default=None)


def find_columns(rows: Sequence[Row], file: int, finder: PictureFinder) -> Columns:
    header, rows = _cut_header(rows, file, finder)
    width = max(len(cells) for _, cells in rows)
    values = {c: [cell(cells, c) for _, cells in rows] for c in range(width) if c != file}
    titles = {c: squeezed(cell(header, c)) for c in values}
    values = {c: own for c, own in values.items() if any(own)}
    titled_so = {column for column, title in enumerate(header) if _LABEL.fullmatch(squeezed(title))}
    if titled_so and not titled_so & values.keys():
        raise NoLabelsError("its column of labels is empty")
    if boxes := box_columns(header, values):
        raise NoLabelsError(
            f"it holds boxes, in {titles_of(header, boxes)}, and those are read only as COCO, YOLO "
            "or Pascal VOC. To use its classes alone, take these columns out"
        )
    split = next((c for c, own in values.items() if _is_split(titles[c], own)), None)
    values = {c: own for c, own in values.items() if c != split}
    for pattern in (_LABEL, _MAYBE_LABEL):
        titled = {c: own for c, own in values.items() if pattern.fullmatch(titles[c])}
        if titled and not _is_one_hot(values):
            return Columns(header, rows, file, [_one_of(titled, header)], split, True)
    values = {c: own for c, own in values.items() if len(values) == 1 or not _counts_rows(own)}
    flags = {c: own for c, own in values.items() if _are_flags(own)}
    if header and (_is_one_hot(values) or _marks_one_in_each_row(flags)):
        return Columns(header, rows, file, list(flags), split, True)
    if len(values) == 1:
        return Columns(header, rows, file, list(values), split, not header)
    if not values:
        raise NoLabelsError("it has no column of labels")
    listed = titles_of(header, list(values))
    raise NoLabelsError(f"any of {listed} could be the label. Give that column the title `label`")


def _cut_header(
    rows: Sequence[Row], file: int, finder: PictureFinder
) -> tuple[list[str], Sequence[Row]]:
    """A title may stand above the header, and the header may be repeated further down."""

    def names_a_picture(cells: list[str]) -> bool:
        value = cell(cells, file)
        return bool(value) and (is_named_as_picture(value) or finder.knows(value))

    start = next(i for i, (_, cells) in enumerate(rows) if names_a_picture(cells))
    above = [(i, cells) for i, (_, cells) in enumerate(rows[:start]) if sum(map(bool, cells)) > 1]
    titled = [(i, cells) for i, cells in above if any(map(_is_title, cells))]
    if not above:
        return [], rows[start:]
    position, header = (titled or above)[-1]
    return header, [row for row in rows[position + 1 :] if row[1] != header]


def _is_title(text: str) -> bool:
    return any(pattern.fullmatch(squeezed(text)) for pattern in (_FILE, _MAYBE_FILE, _LABEL))


def _is_split(title: str, values: list[str]) -> bool:
    distinct = set(filter(None, values))
    if title in _SPLIT_FLAGS:
        return _are_flags(values)
    splits = list(map(names.stated_split, distinct))
    if _SPLIT.fullmatch(title):
        return any(map(names.hinted_split, distinct))
    return all(splits) and not _LABEL.fullmatch(title)


def _counts_rows(values: list[str]) -> bool:
    """As the index does that pandas writes."""
    return len(values) > 2 and all(map(str.isdigit, values)) and len(set(values)) == len(values)


def _are_flags(values: list[str]) -> bool:
    return set(map(str.lower, values)) <= {*_YES, *_NO}


def _is_one_hot(values: dict[int, list[str]]) -> bool:
    return len(values) > 1 and all(map(_are_flags, values.values()))


def _marks_one_in_each_row(flags: dict[int, list[str]]) -> bool:
    rows = zip(*flags.values(), strict=True)
    return len(flags) > 1 and all(sum(map(is_yes, row)) == 1 for row in rows)


def _one_of(titled: dict[int, list[str]], header: list[str]) -> int:
    """Takes names before numbers, if both say the same."""
    first, *others = titled.values()
    if all(len(set(zip(first, o, strict=True))) == len(set(first)) == len(set(o)) for o in others):
        return max(titled, key=lambda c: not all(v.isdigit() for v in titled[c] if v))
    exact = [column for column in titled if squeezed(header[column]) == "label"]
    if len(exact) != 1:
        listed = quoted([header[column] for column in titled])
        raise ValueError(f"its columns {listed} differ. Keep only the one that is the label")
    return exact[0]
