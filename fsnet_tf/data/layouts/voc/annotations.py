"""Reads one Pascal VOC annotation, as labelling tools write them."""

import math
import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from fsnet_lite.support.text import class_name, read_text
from fsnet_tf.data.files.documents import parse_xml
from fsnet_tf.data.findings.boxes import Box

_CORNERS = ("ymin", "xmin", "ymax", "xmax")
_YES = ("true", "yes", "y", "t", "difficult")
_NO = ("", "false", "no", "n", "f", "none", "null", "unspecified", "easy", "not difficult")
# With three digits after it, a comma may as well group thousands.
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(?!\d{3}$)\d+")


@dataclass(frozen=True)
class Annotation:
    """`size` is (height, width), or None where the file gives none, or 0."""

    size: tuple[float, float] | None
    objects: tuple[Box, ...]


def read_annotation(path: str) -> Annotation:
    text = read_text(path)
    try:
        root = parse_xml(text)
        if root.tag != "annotation":
            raise ValueError(f"it holds <{root.tag}>, not <annotation>")
        # Direct children only: a <part> has a name and a box of its own.
        objects = tuple(map(_object, root.findall("object") + root.findall("objects/object")))
        return Annotation(_size(root), objects)
    except ValueError as error:
        raise ValueError(f"Can't read the annotation '{path}': {error}.") from None


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _size(root: Element) -> tuple[float, float] | None:
    height, width = (_number(_text(root, f"size/{side}")) or 0 for side in ("height", "width"))
    return (height, width) if min(height, width) > 0 else None


def _object(element: Element) -> Box:
    try:
        name = class_name(_text(element, "name"))
    except ValueError as error:
        declaration = '<?xml version="1.0" encoding="windows-1252"?>'
        raise ValueError(f"{error}, or declare its encoding, as in {declaration}") from None
    if not name:
        raise ValueError("an <object> has no <name>")
    corners = tuple(_corner(element, corner, name) for corner in _CORNERS)
    return Box(name, corners, _is_difficult(_text(element, "difficult")), _rotation(element))


def _rotation(element: Element) -> float:
    attributes = element.findall("attributes/attribute")
    of_cvat = (_text(own, "value") for own in attributes if _text(own, "name") == "rotation")
    return _number(next(of_cvat, _text(element, "rotation"))) or 0


def _corner(element: Element, corner: str, name: str) -> float:
    text = _text(element, f"bndbox/{corner}")
    if (value := _number(text)) is None:
        raise ValueError(f"<{corner}> of the object {name!r:.80} is {text!r:.40}, not a number")
    return value


def _is_difficult(text: str) -> bool:
    if (number := _number(text)) is not None:
        return number != 0
    if text.lower() not in _YES + _NO:
        raise ValueError(f"<difficult> is {text!r:.40}, not 0, 1, true, false, yes or no")
    return text.lower() in _YES
