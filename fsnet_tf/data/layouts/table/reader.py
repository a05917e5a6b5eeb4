"""Finds a source's tables of pictures and classes, and reads their rows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from fsnet_lite.support.listing import name_of, stem_of
from fsnet_lite.support.text import class_name, read_start
from fsnet_tf.data.files import names
from fsnet_tf.data.files.finder import PictureFinder
from fsnet_tf.data.files.spreadsheets import read_rows, sample_rows
from fsnet_tf.data.files.tree import Tree
from fsnet_tf.data.findings.record import MAY_BE_PREDICTED, Findings
from fsnet_tf.data.layouts.table.columns import (
    Columns,
    NoLabelsError,
    cell,
    file_column,
    find_columns,
    is_yes,
    titles_of,
)
from fsnet_tf.data.layouts.table.signs import is_predicted, may_be_predicted
from fsnet_tf.data.splits import quoted

# A competition's example of an answer, whose labels are made up.
_SUBMISSION = re.compile(r"submission|submit", re.IGNORECASE)
_TEXT_TABLE = re.compile(r"(.*[_ -])?(labels?|annotations?)\.txt", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_TAG_SEPARATOR = re.compile(r" ?[|;,] ?| ")
_DECORATION = re.compile(r"[\s_*]|\.$|</?\w+>|&nbsp;|\x1b\[[\d;]*m")
_NO_LABEL = ("", "#N/A", "N/A", "NaN", "nan", "NULL", "Unlabeled")
_ENOUGH_TO_JUDGE = 20


def read_table(tree: Tree, finder: PictureFinder) -> Findings | None:
    """Its findings are firm if the label's column is titled so, or the table has no header."""
    tables: dict[str, Columns] = {}
    unlabelled: dict[str, str] = {}
    for file in _candidates(tree):
        if file_column(sample_rows(read_start(file)), finder) is None:
            continue
        if (column := file_column(rows := read_rows(file), finder)) is None:
            continue
        try:
            tables[file] = find_columns(rows, column, finder)
        except NoLabelsError as error:
            if not file.lower().endswith(".txt"):  # That is a split's list.
                unlabelled[file] = f"Can't read the table '{file}': {error}."
        except ValueError as error:
            raise ValueError(f"Can't read the table '{file}': {error}.") from None
    if not tables:
        if unlabelled:
            raise ValueError(next(iter(unlabelled.values())))
        return None
    certain = {file: columns for file, columns in tables.items() if columns.is_certain}
    findings = Findings(tree, "table of classes", "", "in no row of a table", bool(certain))
    used = _without_predictions(certain or tables, findings)
    for file, columns in used.items():
        _add(file, columns, finder, findings)
    for file in [*unlabelled, *(file for file in tables if certain and file not in certain)]:
        split = names.stated_along(_trail(file, tree))
        is_needed = split != "test" and split not in findings.split_of_places().values()
        if split and is_needed and file in unlabelled:
            findings.refusals.append((split, unlabelled[file]))
        else:
            findings.notes.pass_over("table", "with no column of labels", file)
    findings.evidence = _evidence(used)
    _judge_labels([str(entry.label) for entry in findings.entries], findings)
    return findings


def _candidates(tree: Tree) -> list[str]:
    if tree.chosen:
        return tree.candidates(".csv", ".tsv", ".txt")
    files = tree.candidates(".csv", ".tsv")
    files += [file for file in tree.candidates(".txt") if _TEXT_TABLE.fullmatch(name_of(file))]
    return [file for file in files if not _SUBMISSION.search(name_of(file))]


def _trail(file: str, tree: Tree) -> names.Trail:
    return stem_of(file), *tree.trail(file)


def _without_predictions(tables: dict[str, Columns], findings: Findings) -> dict[str, Columns]:
    """Where all seem to be predictions, the word may be the data set's subject, so they stay."""
    trails = {file: _trail(file, findings.tree) for file in tables}
    predicted = [f for f, own in tables.items() if is_predicted(trails[f], own.header, own.labels)]
    if len(predicted) < len(tables):
        for file in predicted:
            findings.notes.pass_over("table", "of a model's predictions", file)
        tables = {file: columns for file, columns in tables.items() if file not in predicted}
        doubted = [f for f, own in tables.items() if may_be_predicted(trails[f], own.header)]
        predicted = doubted if len(doubted) < len(tables) else []
    for file in predicted:
        findings.notes.doubt(MAY_BE_PREDICTED, file)
    return tables


def _evidence(tables: dict[str, Columns]) -> str:
    columns = next(iter(tables.values()))
    titles = titles_of(columns.header, columns.labels, 3)
    return f"{quoted(list(tables), 3)}, with the labels in {titles}"


def _add(file: str, columns: Columns, finder: PictureFinder, findings: Findings) -> None:
    tree, trail, labels = findings.tree, _trail(file, findings.tree), []
    if corners := columns.like_corners():
        findings.notes.say(
            f"'{file}' is read as classes, though {titles_of(columns.header, corners)} may hold "
            "boxes. Those are read only as COCO, YOLO or Pascal VOC."
        )
    for line, cells in columns.rows:
        origin, reference = f"{file}, line {line}", cell(cells, columns.file)
        try:
            labels.append(label := _label(cells, columns))
        except ValueError as error:
            raise ValueError(f"Can't read line {line} of '{file}': {error}.") from None
        split = columns.split_in(cells)
        picture = reference and finder.named(reference, file, split or names.stated_along(trail))
        if not reference:
            findings.notes.pass_over("row", "with no picture", origin, loses="picture")
        elif not picture:
            findings.pass_over_missing(reference, file)
        elif label in _NO_LABEL:
            is_secret = (split or names.stated_along(trail + tree.trail(picture))) == "test"
            findings.pass_over_picture(picture, "with no label", is_loss=not is_secret)
        elif split == "":
            findings.pass_over_picture(picture, "with no split")
        else:
            findings.add(picture, label, origin, split or trail + tree.trail(picture))
    findings.doubt_the_encoding(file, labels)
    findings.named.update(labels)


def _label(cells: list[str], columns: Columns) -> str:
    if columns.header and any(cells[len(columns.header) :]):
        raise ValueError("it has more cells than the header. Put a name with a comma in quotes")
    if len(columns.labels) > 1:
        marked = [cell(columns.header, c) for c in columns.labels if is_yes(cell(cells, c))]
        if len(marked) > 1:
            raise ValueError(
                f"it has the classes {quoted(marked)}, and a picture can have only one"
            )
        return class_name(marked[0]) if marked else ""
    text = cell(cells, columns.labels[0])
    if "\n" in text:
        raise ValueError("its label runs over several lines, as with a quote left open")
    if text.startswith(("[", '{"')) and text.endswith(("]", "}")):
        raise ValueError(f"its label {text!r:.80} is a list or a record, and not one class")
    return match[1] if (match := _WHOLE_NUMBER.fullmatch(text)) else class_name(text)


def _judge_labels(labels: list[str], findings: Findings) -> None:
    """Measurements, captions and sets of tags would each make a class of every value."""
    distinct = list(dict.fromkeys(labels))
    are_many = len(labels) >= _ENOUGH_TO_JUDGE and len(distinct) > 0.9 * len(labels)
    are_measured = all(map(_FRACTION.fullmatch, distinct)) and (
        len(distinct) > len(labels) / 2 or not findings.is_firm
    )
    if are_many or (are_measured and len(distinct) > 2):
        raise ValueError(
            f"The labels of {findings.evidence} are not classes: {len(labels):,} pictures have "
            f"{len(distinct):,} different ones, such as {quoted(distinct, 3):.300}."
        )
    for group in _spellings(distinct):
        findings.notes.say(f"The labels {quoted(group)} look alike, but are different classes.")
    known = set(distinct)
    parts = {name: _TAG_SEPARATOR.split(name) for name in distinct}
    if joined := [name for name, own in parts.items() if len(own) > 1 and known.issuperset(own)]:
        findings.notes.say(
            f"Labels such as {quoted(joined, 3)} seem to join several classes. A picture can have "
            "only one, so each is read as a class of its own."
        )


def _spellings(labels: Iterable[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for label in labels:
        groups[_DECORATION.sub("", unicodedata.normalize("NFKC", label)).casefold()].append(label)
    return [group for group in groups.values() if len(group) > 1]
