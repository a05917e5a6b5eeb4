"""Finds a font that has every character of a class's name."""

import functools
import importlib.util
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from PIL import ImageFont

_FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts", "/mnt/c/Windows/Fonts"),
    *("C:/Windows/Fonts", "~/AppData/Local/Microsoft/Windows/Fonts"),
)
_ENDINGS = (".ttf", ".ttc", ".otf", ".otc")
_USUAL_FONT = "DejaVuSans.ttf"
_STYLES = re.compile(r"bold|black|light|thin|italic|oblique|condensed|mono|serif|math", re.I)
# It has a sign for every character, which only says that the character is missing.
_PLACEHOLDERS = "lastresort"
_NO_CHARACTER = "\U0010ffff"
_PROBE_SIZE = 12
# A drawing's labels also hold a score.
_SCORE_CHARACTERS = "0123456789%:"


class Caption(NamedTuple):
    """`font` is a file, or None for the drawing library's own."""

    text: str
    font: str | None


def caption_of(label: int, class_names: Sequence[str]) -> Caption:
    """A name that no font here can draw gives way to the class's number."""
    name = " ".join(class_names[label].split())
    font = _font_for(name)
    return (
        Caption(name, font) if font or name.isascii() else Caption(_numbered(label), _font_for(""))
    )


def legend(labels: Iterable[int], class_names: Sequence[str]) -> str | None:
    """Says which names the numbers in a drawing of these classes stand for, if it has any."""
    entries = [
        f"{_numbered(label)} is {class_names[label]!r}"
        for label in sorted(set(labels))
        if caption_of(label, class_names).text == _numbered(label) != class_names[label]
    ]
    if not entries:
        return None
    return (
        f"No font here can draw some names, so {', '.join(entries)}. For Chinese, Japanese and "
        "Korean, install Noto Sans CJK (Debian: `apt install fonts-noto-cjk`)."
    )


def _numbered(label: int) -> str:
    return f"class {label}"


@functools.cache
def _font_for(text: str) -> str | None:
    characters = set(text + _SCORE_CHARACTERS) - {" "}
    return next((file for file in _font_files() if _has_all(file, characters)), None)


@functools.cache
def _font_files() -> list[str]:
    """The plainest come first. Matplotlib brings some, and is too slow to import for them."""
    folders = [os.path.expanduser(folder) for folder in _FOLDERS]  # noqa: PTH111
    if (matplotlib := importlib.util.find_spec("matplotlib")) and matplotlib.origin:
        folders.insert(0, str(Path(matplotlib.origin).parent / "mpl-data/fonts/ttf"))
    found = [
        (
            (name != _USUAL_FONT, len(_STYLES.findall(name)), "sans" not in name.lower()),
            f"{at}/{name}",
        )
        for folder in folders
        for at, _, names in sorted(os.walk(folder))
        for name in sorted(names)
        if name.lower().endswith(_ENDINGS) and _PLACEHOLDERS not in name.lower()
    ]
    return [file for _, file in sorted(found, key=lambda entry: entry[0])]


def _has_all(file: str, characters: set[str]) -> bool:
    """Pillow tells of a missing character only by drawing the font's sign for one."""
    try:
        font = ImageFont.FreeTypeFont(file, _PROBE_SIZE, layout_engine=ImageFont.Layout.BASIC)

        def look(character: str) -> tuple[float, bytes]:
            return font.getlength(character), bytes(font.getmask(character))

        missing = look(_NO_CHARACTER)
        return all(look(character) != missing for character in characters)
    except (OSError, ValueError):  # It is damaged, or has only bitmaps of other sizes.
        return False
