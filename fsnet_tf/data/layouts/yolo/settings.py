"""Reads what says how a YOLO set is divided and what its classes are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from fsnet_lite.support.listing import folder_of, name_of
from fsnet_lite.support.text import class_name, read_start, read_typed_text
from fsnet_tf.data.files.documents import MOST_YAML_BYTES, parse_yaml
from fsnet_tf.data.files.tree import Tree, is_within
from fsnet_tf.data.splits import quoted, split_named

_YAML_KEY = re.compile(r"""(?:^|[{,])\s*["']?(names|train)["']?\s*:""", re.MULTILINE)
_DARKNET_LINE = re.compile(r"(\w+)\s*=\s*([^#]*)")
NAME_LISTS = re.compile(r".*\.(names|labels)|_?(classes|labels|names|label_list)\.txt")
_NOTHING = ("", "null", "Null", "NULL", "None", "~")
_MOST_CLASSES = 100_000


@dataclass(frozen=True)
class Settings:
    """`places` has each split's folders or lists as they are written, relative to `path`."""

    file: str = field(compare=False)
    names: Sequence[str] | None = None
    places: dict[str, list[str]] = field(default_factory=dict)
    path: str = field(default="", compare=False)
    has_keypoints: bool = False


def find_settings(tree: Tree) -> Settings | None:
    """Returns those of Ultralytics's `data.yaml`, or else of Darknet's `obj.data`."""
    files = [
        file
        for file in tree.candidates(".yaml", ".yml")
        if tree.chosen or name_of(file).lower().startswith("data") or _has_keys(read_start(file))
    ]
    found = list(filter(None, map(_read_yaml, files)))
    found = found or list(filter(None, map(_read_darknet, tree.candidates(".data"))))
    if any(settings != found[0] for settings in found) or _are_apart(found):
        raise ValueError(
            f"'{tree.root}' is ambiguous: it has several YOLO settings, "
            f"{quoted([settings.file for settings in found])}. Give one of them as the source."
        )
    return min(found, key=lambda settings: len(settings.file), default=None)


def _has_keys(start: str) -> bool:
    return "names" in _YAML_KEY.findall(start)


def _are_apart(found: Sequence[Settings]) -> bool:
    """Whether they belong to data sets that lie side by side."""
    outermost = min((folder_of(settings.file) for settings in found), key=len, default="")
    return not all(is_within(settings.file, outermost) for settings in found)


def _read_yaml(file: str) -> Settings | None:
    text = read_typed_text(file, MOST_YAML_BYTES)
    try:
        content = parse_yaml(text.expandtabs(2).replace("\xa0", " "))
        if not isinstance(content, dict) or not content.keys() & {"names", "nc", "train"}:
            return None
        places = {
            split: _texts(value, key)
            for key, value in content.items()
            if (split := split_named(key)) and not isinstance(value, dict)
        }
        path = _texts(content.get("path", ""), "path")
        return Settings(
            file,
            _names(content.get("names"), content.get("nc")),
            {split: own for split, own in places.items() if own},
            path[0] if path else "",
            "kpt_shape" in content,
        )
    except ValueError as error:
        raise ValueError(f"Can't read '{file}': {error}.") from None


def _texts(value: Any, key: str) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in values):
        raise ValueError(f"its `{key}` is not a path or a list of paths")
    return [text.strip().replace("\\", "/") for text in values if text.strip() not in _NOTHING]


def _names(names: Any, count: Any) -> list[str] | None:
    if not names or (isinstance(names, str) and NAME_LISTS.fullmatch(name_of(names))):
        return None
    if isinstance(names, dict):
        if not all(key.isdecimal() and int(key[:9]) < _MOST_CLASSES for key in names):
            raise ValueError("the keys of its `names` are not class numbers")
        by_number = {int(key): name for key, name in names.items()}
        names = [by_number.get(number, "") for number in range(max(by_number) + 1)]
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError("its `names` are not a list of names")
    stated = count.removesuffix(".0") if isinstance(count, str) else ""
    if stated.isdecimal() and int(stated) not in (len(names), sum(map(bool, names))):
        raise ValueError(f"it has {len(names)} `names`, but its `nc` is {stated:.20}")
    return list(map(class_name, names))


def _read_darknet(file: str) -> Settings | None:
    lines = map(_DARKNET_LINE.match, map(str.strip, read_start(file).splitlines()))
    values = {match[1]: match[2] for match in lines if match}
    places = {s: _texts(text, key) for key, text in values.items() if (s := split_named(key))}
    return Settings(file, places=places) if "train" in places else None
