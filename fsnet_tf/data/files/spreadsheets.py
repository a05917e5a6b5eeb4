"""Reads the rows of a CSV file, as spreadsheets save it."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from fsnet_lite.support.text import read_typed_text

MOST_BYTES = 500_000_000
_DELIMITERS = ",;\t|"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n?|\n)', re.IGNORECASE)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 16
_FORMULA_TEXT = re.compile(r'="(.*)"')
_INVISIBLE = " \t\r\n\xa0\u200b\ufeff\u3000"

# A row's line in the file, and its cells.
Row = tuple[int, list[str]]


def read_rows(path: str) -> list[Row]:
    """Returns the rows that are not empty, without the space around each cell."""
    text = read_typed_text(path, MOST_BYTES)
    try:
        return list(_rows(text, _delimiter(text)))
    except csv.Error as error:
        raise ValueError(f"Can't read '{path}': {error}. Is a quote left open?") from None


def sample_rows(start: str) -> list[Row]:
    """Returns the first rows of a file's start, as far as they can be read."""
    return _sample(start, _delimiter(start))


def _delimiter(text: str) -> str:
    """The one that cuts most rows into the same number of cells, and then into the most."""
    if stated := _STATED_DELIMITER.match(text):
        return stated[1]

    def regularity(delimiter: str) -> tuple[int, int, bool]:
        widths = Counter(len(cells) for _, cells in _sample(text, delimiter) if len(cells) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count, width, delimiter != ","  # Commas also occur inside names.

    best = max(_DELIMITERS, key=regularity)
    return best if regularity(best)[0] else " "


def _sample(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(csv.Error):
        rows.extend(itertools.islice(_rows(text[:_SAMPLE_CHARACTERS], delimiter), _SAMPLE_ROWS))
    return rows


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(tidy := [_tidy(cell) for cell in cells]):
            yield reader.line_num, tidy


def _tidy(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    return match[1] if cell.startswith("=") and (match := _FORMULA_TEXT.fullmatch(cell)) else cell
