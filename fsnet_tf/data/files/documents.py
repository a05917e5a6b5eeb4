"""Parses XML, JSON and YAML within limits, so that no file can take long or use much memory.

Each error is a `ValueError` with the cause alone. The caller names the file.
"""

import json
import re
from collections.abc import Callable
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import yaml

MOST_DEPTH = 100
MOST_JSON_BYTES = 2_000_000_000
MOST_YAML_BYTES = 1_000_000

_TOO_DEEP = f"it is nested deeper than the limit of {MOST_DEPTH} levels"
_XML_ROOT = re.compile(r"<([A-Za-z_][\w.-]*)")
_XML_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_CHUNK = 1 << 20


def xml_root(start: str) -> str | None:
    """Returns the first tag in the start of an XML file."""
    match = _XML_ROOT.search(_XML_COMMENT.sub("", start))
    return match and match[1].lower()


def parse_xml(text: str) -> Element:
    """Tags come in lower case, and without attributes."""
    tree, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, _: object) -> None:
        nonlocal depth
        if (depth := depth + 1) > MOST_DEPTH:
            raise ValueError(_TOO_DEEP)
        tree.start(tag.lower(), {})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        tree.end(tag.lower())

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise ValueError(f"it has the entity '{name}', and entities are never expanded")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from None
    return tree.close()


def parse_json(text: str, on_object: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    """`on_object` replaces each object as it is read, and can so drop what is not needed."""
    _check_json_depth(text)
    try:
        return json.loads(text, object_hook=on_object, strict=False)
    except json.JSONDecodeError as error:
        if text.startswith(("//", "/*", "#"), error.pos):
            raise ValueError(f"line {error.lineno} has a comment, and JSON allows none") from None
        raise


def _check_json_depth(text: str) -> None:
    plain = text.replace("\\\\", "").replace('\\"', "")
    quotes = depth = 0
    for start in range(0, len(plain), _CHUNK):
        chunk = plain[start : start + _CHUNK].encode(errors="replace")
        marks = np.frombuffer(chunk.translate(None, _ALL_BUT_STRUCTURE), np.uint8)
        if marks.size:
            counts = quotes + np.cumsum(marks == ord('"'))
            depths = depth + np.cumsum(_STEPS[marks] * (counts % 2 == 0), dtype=np.int64)
            if depths.max() > MOST_DEPTH:
                raise ValueError(_TOO_DEEP)
            quotes, depth = counts[-1], depths[-1]


def parse_yaml(text: str) -> Any:
    """Every value stays text, so the classes `no` and `007` keep their names. No tag is obeyed."""
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MOST_DEPTH:
                raise ValueError(_TOO_DEEP)
        return next(filter(None, yaml.load_all(text, yaml.BaseLoader)), None)
    except yaml.MarkedYAMLError as error:
        line = f" in line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ValueError(f"{error.problem}{line}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None
