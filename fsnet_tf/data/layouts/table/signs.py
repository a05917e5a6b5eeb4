"""The signs that a table holds something else than true classes: boxes, or a model's answers."""

import math
import re
from collections.abc import Mapping, Sequence

from fsnet_tf.data.files import names

_WHOLE_BOX = re.compile(
    r"bbox\w*|(bounding)?box(es)?|[xy]min|[xy]1|roix1|xcenter|predictionstring|encodedpixels"
    r"|regionshape\w*|polygons?"
)
_END = "min|max|tl|br|ul|lr|c|cent(er|re)|mid|start|end|left|right|top|bottom"
_POSITION = re.compile(rf"(bb|bbx|box)?([xy]({_END})?|({_END})[xy]|left|right|top|bottom)")
_EXTENT = re.compile(r"(b|bb|bbx|box)?([wh]|width|height)")
_NUMBER = r"-?\d+(?:\.\d*)?"
_SEVERAL_NUMBERS = re.compile(rf"[\[( ]*{_NUMBER}(?:[\[\](),; ]+{_NUMBER}){{3}}[\]) ]*")
_RECORD_OF_A_BOX = re.compile(r"""[\[{].*["'](x|x_?min|x1|left)["']\s*:""", re.IGNORECASE)
_SCORE = re.compile(r"conf(idence)?|prob(a|s|ability|abilities)?|scores?|logits?")
_RESULTS = frozenset({"result", "results", "output", "outputs"})
# More are the landmarks of a face or a body.
_MOST_POSITIONS = 8
_ENOUGH_TEXT = 200

Values = Mapping[int, Sequence[str]]


def box_columns(header: Sequence[str], values: Values) -> list[int]:
    """Those that are titled as a box or its parts, or hold its four numbers."""
    words = {c: names.words_of(header[c]) for c in values if c < len(header)}
    numeric = [c for c in words if _numbers(values[c])]
    positions = [c for c in numeric if any(map(_POSITION.fullmatch, words[c]))]
    parts = [c for c in numeric if c in positions or any(map(_EXTENT.fullmatch, words[c]))]
    if 2 <= len(positions) <= _MOST_POSITIONS and len(parts) >= 4:
        return parts
    return [
        column
        for column, own in values.items()
        if (column in words and len(values) > 1 and _WHOLE_BOX.fullmatch(squeezed(header[column])))
        or 2 * sum(map(_is_a_box, own)) > sum(map(bool, own))
    ] or ([] if header else next(iter(_fours(values)), []))


def corner_columns(values: Values) -> list[int]:
    """Four in a row whose values are ordered as a box's corners are, whatever their titles."""
    for columns in _fours(values):
        rows = list(zip(*(_numbers(values[column]) for column in columns), strict=True))
        rows = [row for row in rows if math.isfinite(sum(row))] or rows
        if all(a < c and b < d for a, b, c, d in rows) or all(
            a < b and c < d for a, b, c, d in rows
        ):
            return columns
    return []


def is_predicted(trail: names.Trail, header: Sequence[str], labels: Sequence[int]) -> bool:
    """With a column of predictions beside them, the labels are what those are compared with."""
    predicted = {column for column, title in enumerate(header) if names.says_predictions(title)}
    return predicted.issuperset(labels) if predicted else any(map(names.says_predictions, trail))


def may_be_predicted(trail: names.Trail, header: Sequence[str]) -> bool:
    """These signs say little, unless the source's other tables lack them."""
    has_scores = any(_SCORE.fullmatch(word) for title in header for word in names.words_of(title))
    return has_scores or any(_RESULTS.intersection(names.words_of(name)) for name in trail)


def squeezed(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())


def _is_a_box(cell: str) -> bool:
    return bool(_SEVERAL_NUMBERS.fullmatch(cell) or _RECORD_OF_A_BOX.match(cell[:_ENOUGH_TEXT]))


def _fours(values: Values) -> list[list[int]]:
    """Neighbouring columns of numbers that are more than yes and no."""
    numbers = {column: set(filter(math.isfinite, _numbers(own))) for column, own in values.items()}
    varied = {column for column, own in numbers.items() if own - {0, 1}}
    return [four for c in values if varied.issuperset(four := list(range(c, c + 4)))]


def _numbers(cells: Sequence[str]) -> list[float]:
    """Returns none unless most are numbers. The others, such as "n/a", become NaN."""
    numbers = [_number(cell) for cell in cells]
    return numbers if 2 * sum(map(math.isfinite, numbers)) > sum(map(bool, cells)) else []


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
