"""Lays an annotation's boxes on its picture, as that is shown."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsnet_tf.data.findings.notes import Notes

# The EXIF orientations that swap the sides -> whether y and x are mirrored after the swap.
_MIRRORED = {5: (False, False), 6: (False, True), 7: (True, True), 8: (True, False)}
# Resizing rounds each side to a whole pixel.
_SHAPE_TOLERANCE = 0.02
_MOST_FRACTION = 1.1

Size = tuple[float, float]


class Box(NamedTuple):
    """As written. `corners` is (ymin, xmin, ymax, xmax), in pixels or in 0..1.

    CVAT writes a rotated box as it was before it was turned by `degrees` about its centre.
    `extra` is a number that came with it and is not used: a score, or another tool's angle.
    """

    name: str
    corners: tuple[float, ...]
    is_difficult: bool = False
    degrees: float = 0
    extra: float = 0


@dataclass(frozen=True, slots=True)
class Boxes:
    """Those of one picture. `bbox` has a float32 row of (ymin, xmin, ymax, xmax) in 0..1 each."""

    names: tuple[str, ...]
    bbox: np.ndarray
    is_difficult: tuple[bool, ...]

    def matches(self, other: "Boxes") -> bool:
        """Whether they are the same, but for their order and a tool's rounding."""
        if sorted(self.names) != sorted(other.names):
            return False
        is_near = np.abs(self.bbox[:, None] - other.bbox).max(-1, initial=0) < 0.05
        same_name = np.array(self.names, object)[:, None] == np.array(other.names, object)
        return bool((is_near & same_name).any(1).all())


NO_BOXES = Boxes((), np.zeros((0, 4), np.float32), ())


class Frame(NamedTuple):
    """The (height, width) that corners refer to, and the EXIF turn that they still need."""

    size: Size = (1, 1)
    turn: int | None = None


def frame_of(stated: Size | None, header: tuple[Size, int], origin: str, notes: Notes) -> Frame:
    """Compares the size that an annotation states with `pictures.read_header`."""
    stored, orientation = header
    upright = stored[::-1] if orientation in _MIRRORED else stored
    size = stated or upright
    # A tool that ignores EXIF gives itself away by the size that it states.
    sideways = not _same_shape(size, upright) and _same_shape(size, stored)
    if size not in (upright, stored if sideways else upright):
        was_resized = sideways or _same_shape(size, upright)
        notes.doubt(
            "These annotations state a size that is not their picture's. Their boxes are "
            + ("scaled to fit" if was_resized else "taken as the picture's pixels"),
            f"{origin}: {size[1]:g}x{size[0]:g}, not {upright[1]}x{upright[0]}",
        )
        size = size if was_resized else upright
    return Frame(size, orientation if sideways else None)


def fit_in_one(boxes: Iterable[Box]) -> bool:
    return all(max(box.corners) <= _MOST_FRACTION for box in boxes)


def are_fractions(boxes: Sequence[Box]) -> bool:
    """Whether the corners can only be in 0..1. As pixels, all would lie in the first one."""
    return fit_in_one(boxes) and any(0 < value < 1 for box in boxes for value in box.corners)


def place(boxes: Sequence[Box], frame: Frame, origin: str, notes: Notes) -> Boxes:
    """Boxes end at the picture's edge, and repeated ones and those with no area are passed over."""
    if not boxes:
        return NO_BOXES
    written, boxes = len(boxes), list({box[:-1]: box for box in boxes}.values())
    for _ in range(written - len(boxes)):
        notes.pass_over("box", "repeating another exactly", origin)
    points = (np.reshape(list(map(_upright, boxes)), (-1, 2, 2)) / frame.size).clip(0, 1)
    if frame.turn:
        points = np.where(_MIRRORED[frame.turn], 1 - points[..., ::-1], points[..., ::-1])
    points = np.sort(points.astype(np.float32), axis=1)
    has_area = np.all(points[:, 1] > points[:, 0], axis=1)
    kept = [box for box, is_kept in zip(boxes, has_area, strict=True) if is_kept]
    for _ in range(len(boxes) - len(kept)):
        notes.pass_over("box", "with no area inside the picture", origin, loses="box")
    names, difficult = tuple(box.name for box in kept), tuple(box.is_difficult for box in kept)
    return Boxes(names, points[has_area].reshape(-1, 4), difficult)


def _upright(box: Box) -> tuple[float, ...]:
    """The corners of the upright box around it."""
    if not box.degrees % 180:
        return box.corners
    top, left, bottom, right = box.corners
    cos, sin = (abs(ratio(math.radians(box.degrees))) for ratio in (math.cos, math.sin))
    y, x = (top + bottom) / 2, (left + right) / 2
    up, across = abs(bottom - y), abs(right - x)
    up, across = up * cos + across * sin, up * sin + across * cos
    return y - up, x - across, y + up, x + across


def _same_shape(first: Size, second: Size) -> bool:
    return math.isclose(first[0] / first[1], second[0] / second[1], rel_tol=_SHAPE_TOLERANCE)
