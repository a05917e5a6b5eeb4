"""Reads one YOLO label file: a line for each object, with numbers in 0..1."""

import math
import re
from collections.abc import Sequence

from fsnet_lite.support.text import read_start, read_text
from fsnet_tf.data.findings.boxes import Box

_NUMBERS = re.compile(r"[-+.,;\deE\s]+")
# A box may stick out of its picture, but not by this much.
_MOST_VALUE = 2


def looks_like_labels(path: str) -> bool | None:
    """Returns None for an empty file, which could be anything."""
    lines = [line for line in map(_content, read_start(path).splitlines()[:20]) if line]
    if not lines:
        return None
    return any(_NUMBERS.fullmatch(line) and len(_fields(line)) >= 4 for line in lines)


def read_labels(path: str, class_names: Sequence[str] | None, has_keypoints: bool) -> list[Box]:
    """An outline or a rotated box becomes the box around it. Without names, numbers are names."""
    boxes = []
    for number, line in enumerate(map(_content, read_text(path).splitlines()), start=1):
        try:
            if line:
                label, *values = _numbers(line)
                box = _name(label, class_names), _corners(values, has_keypoints)
                boxes.append(Box(*box, extra=values[4] if len(values) == 5 else 0))
        except ValueError as error:
            raise ValueError(f"Can't read line {number} of '{path}': {error}.") from None
    return boxes


def _content(line: str) -> str:
    return line.partition("#")[0].strip()


def _fields(line: str) -> list[str]:
    """A comma is a decimal one, if something else parts the numbers."""
    for separator in (";", None):
        if len(fields := line.split(separator)) >= 5:
            return [field.strip().strip(",").replace(",", ".") for field in fields if field]
    return line.replace(",", " ").split()


def _numbers(line: str) -> list[float]:
    try:
        numbers = [float(field) for field in _fields(line)]
    except ValueError:
        numbers = []
    if len(numbers) < 5 or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{line!r:.80} is not a class's number followed by x, y, width and height")
    return numbers


def _name(label: float, class_names: Sequence[str] | None) -> str:
    if label < 0 or not label.is_integer():
        raise ValueError(f"its class, {label:g}, is not a whole number from 0")
    if class_names is None:
        return str(int(label))
    if label >= len(class_names) or not class_names[int(label)]:
        raise ValueError(
            f"its class, {label:g}, has no name. The names are for 0 to {len(class_names) - 1}"
        )
    return class_names[int(label)]


def _corners(values: list[float], has_keypoints: bool) -> tuple[float, ...]:
    # After a box may come a score, a track's number, or keypoints with their visibility.
    is_box = has_keypoints or len(values) < 6 or _ends_in_keypoints(values)
    if not is_box and len(values) % 2 and not values[-1].is_integer():
        raise ValueError(
            f"its {len(values)} numbers are neither a box nor the points of an outline"
        )
    used = values[:4] if is_box else values[: len(values) // 2 * 2]
    if max(map(abs, used)) > _MOST_VALUE:
        raise ValueError(
            f"it has the value {max(used, key=abs):g}, but YOLO's are fractions of the picture's "
            "sides, from 0 to 1, and not pixels"
        )
    if is_box:
        x, y, width, height = used
        return y - height / 2, x - width / 2, y + height / 2, x + width / 2
    xs, ys = used[0::2], used[1::2]
    return min(ys), min(xs), max(ys), max(xs)


def _ends_in_keypoints(values: list[float]) -> bool:
    flags = values[6::3]
    return len(values) % 3 == 1 and set(flags) <= {0, 1, 2} and (2 in flags or len(values) % 2 == 1)
