"""Reads one COCO JSON file, and keeps only what boxes need."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from fsnet_lite.support.text import class_name, read_text
from fsnet_tf.data.files.documents import MOST_JSON_BYTES, parse_json
from fsnet_tf.data.findings.boxes import Box, Size

_PARTS = ("images", "annotations", "categories")
_FILE_KEYS = ("file_name", "filename", "path", "coco_url")
_WHOLE_NUMBER = re.compile(r"(\d+)\.0*")
_NO = (None, 0, "", "0", "false", "False")


@dataclass(slots=True)
class CocoPicture:
    """`size` is the (height, width) that the file states, if it does.

    `fault` says why one of its annotations can't be read.
    """

    reference: str
    size: Size | None
    boxes: list[Box] = field(default_factory=list)
    fault: str | None = None


@dataclass
class Document:
    """`strays` has the `image_id` of each annotation of a picture that is not listed."""

    pictures: list[CocoPicture]
    classes: list[str]
    strays: list[str] = field(default_factory=list)
    without_box: list[str] = field(default_factory=list)


def read_document(path: str) -> Document | None:
    """Returns None for JSON of another kind."""
    text = read_text(path, MOST_JSON_BYTES)
    try:
        content = parse_json(text, _slim)
        del text
        parts = [content.get(key) for key in _PARTS] if isinstance(content, dict) else []
        return _document(content) if sum(map(_are_records, parts)) >= 2 else None
    except ValueError as error:
        raise ValueError(f"Can't read the COCO file '{path}': {error}.") from None


def _slim(record: dict[str, Any]) -> dict[str, Any]:
    """Outlines are most of a file, so each goes as soon as it is parsed."""
    if "segmentation" in record:
        outline = record.pop("segmentation")
        if not record.get("bbox"):
            record["bbox"] = _around(outline)
        if outline and isinstance(outline, dict):  # A mask is drawn rotated, and then boxed.
            record.pop("attributes", None)
    record.pop("keypoints", None)
    return record


def _around(polygons: object) -> list[float] | None:
    if not isinstance(polygons, list):
        return None
    values = [v for part in polygons for v in (part if isinstance(part, list) else [part])]
    if len(values) < 4 or not all(isinstance(value, int | float) for value in values):
        return None
    xs, ys = values[0::2], values[1::2]
    return [min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)]


def _document(content: dict[str, Any]) -> Document | None:
    images, annotations, categories = (_records(content, key) for key in _PARTS)
    if annotations and not any("bbox" in annotation for annotation in annotations):
        return None  # Captions, or classes of whole pictures.
    by_id = {key: _picture(record) for key, record in _by_id(images, "images").items()}
    name_of = {key: _name(record) for key, record in _by_id(categories, "categories").items()}
    document = Document(list(by_id.values()), _real_classes(categories))
    for record in annotations:
        if (image := _id(record.get("image_id"))) not in by_id:
            document.strays.append(image)
        elif not record.get("bbox"):
            document.without_box.append(by_id[image].reference)
        else:
            try:
                by_id[image].boxes.append(_box(record, name_of))
            except ValueError as error:
                by_id[image].fault = str(error)
    return document


def _box(record: dict[str, Any], name_of: dict[str, str]) -> Box:
    if (category := _id(record.get("category_id"))) not in name_of:
        raise ValueError(f"an annotation has the category_id {category:.40}, of no category")
    is_crowd = record.get("iscrowd") not in _NO or record.get("ignore") not in _NO
    attributes = record["attributes"] if isinstance(record.get("attributes"), dict) else {}
    degrees = _number(attributes.get("rotation", record.get("rotation"))) or 0
    extra = _number(record.get("angle") or record.get("score")) or 0
    return Box(name_of[category], _corners(record["bbox"]), is_crowd, degrees, extra)


def _are_records(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(record, dict) for record in value)


def _records(content: dict[str, Any], key: str) -> list[dict[str, Any]]:
    records = content.get(key) or []
    if not _are_records(records):
        raise ValueError(f'its "{key}" are not a list of objects')
    return records


def _id(value: object) -> str:
    """Scripts write the same id as 7, 7.0 and "7"."""
    if type(value) is int:
        return str(value)
    text = str(value).strip()
    return match[1] if (match := _WHOLE_NUMBER.fullmatch(text)) else text


def _by_id(records: list[dict[str, Any]], key: str) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for record in records:
        if record.get("id") is None:
            raise ValueError(f'one of its "{key}" has no "id"')
        if found.setdefault(_id(record["id"]), record) != record:
            raise ValueError(f'two of its "{key}" have the id {_id(record["id"]):.40}')
    return found


def _picture(record: dict[str, Any]) -> CocoPicture:
    reference = next(filter(None, map(record.get, _FILE_KEYS)), None)
    if not isinstance(reference, str):
        raise ValueError(f'the image {_id(record["id"]):.40} has no "file_name"')
    height, width = (_number(record.get(side)) or 0 for side in ("height", "width"))
    return CocoPicture(reference.strip(), (height, width) if min(height, width) > 0 else None)


def _name(category: dict[str, Any]) -> str:
    name = category.get("name")
    if not isinstance(name, str | int) or not (text := class_name(str(name))):
        raise ValueError(f'the category {_id(category["id"]):.40} has no "name"')
    return text


def _real_classes(categories: list[dict[str, Any]]) -> list[str]:
    """Roboflow lists its project as a category above the others, and some tools the background."""
    above = {str(c.get("supercategory")) for c in categories if c.get("supercategory") != c["name"]}
    return [
        _name(category)
        for category in categories
        if str(category["name"]) not in above
        and _name(category).strip("_").lower() != "background"
        and (_id(category["id"]), category.get("supercategory")) != ("0", "none")
    ]


def _number(value: object) -> float | None:
    try:
        number = float(value) if isinstance(value, int | float | str) else math.nan
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _corners(bbox: object) -> tuple[float, ...]:
    values = [n for n in map(_number, bbox) if n is not None] if isinstance(bbox, list) else []
    if not isinstance(bbox, list) or len(values) != 4 or len(bbox) != 4:
        raise ValueError(f"the bbox {bbox!r:.80} is not the four numbers [x, y, width, height]")
    x, y, width, height = values
    return y, x, y + height, x + width
