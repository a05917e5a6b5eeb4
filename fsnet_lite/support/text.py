"""Decodes text files in the encodings that editors, spreadsheets and labelling tools use."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from fsnet_lite.support.files import require_file

MOST_BYTES = 10_000_000
UNDECODED = "\N{REPLACEMENT CHARACTER}"

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, the zero bytes in the first characters give a wide encoding away.
_ZERO_BYTES = {
    (1, 3): "utf-16-le",
    (0, 2): "utf-16-be",
    (1, 2, 3): "utf-32-le",
    (0, 1, 2): "utf-32-be",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_LONGEST_DECLARATION = 500
_START_BYTES = 1 << 16
# Another script's text, taken as Windows-1252, has runs of accents, or rare symbols.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f]{3}|[\ufffd\u0192\u2020\u2021\u02c6\u2030\u02dc\xa4\xa6\xa8\xac\xaf\xb6\xb8]"
)
_NOT_LATIN_WORD = re.compile(r"(?<![A-Za-z])[^\0-\x7f]{2}(?![A-Za-z])")
# Western, Central European, Turkish and Baltic Windows agree on these alone.
_SAME_IN_EUROPE = re.compile(r"[\0-\x7fÄÉÓÖÜßäéóöü]*")


def read_text(path: str, most_bytes: int = MOST_BYTES) -> str:
    """Goes by the byte-order mark, or the XML declaration, or else takes UTF-8.

    Bytes that don't fit become `UNDECODED`. Tools often leave such bytes in fields that we
    don't read, such as <path>, so only the caller can tell whether they matter.
    """
    return _decoded(_content(path, most_bytes), path)


def read_typed_text(path: str, most_bytes: int = MOST_BYTES) -> str:
    """As `read_text`, but also takes the Windows-1252 in which Excel and Notepad save."""
    content = _content(path, most_bytes)
    text = _decoded(content, path)
    if UNDECODED not in text or UNDECODED.encode() in content:
        return text
    western = content.decode("cp1252", "replace")
    is_western = not (_NOT_WESTERN.search(western) or _NOT_LATIN_WORD.search(western))
    return western if is_western and text.replace(UNDECODED, "").isascii() else text


def guessed_names(path: str, names: Iterable[str]) -> list[str]:
    """Returns the names from `read_typed_text` that another Windows would have meant otherwise."""
    accented = [name for name in names if not _SAME_IN_EUROPE.fullmatch(name)]
    if accented and UNDECODED in _decoded(content := Path(path).read_bytes(), path):
        return [] if UNDECODED.encode() in content else accented
    return []


def read_lines(path: str, most_bytes: int = MOST_BYTES) -> list[str]:
    """Returns the lines that are not blank, without the space around them."""
    lines = (line.strip() for line in read_typed_text(path, most_bytes).splitlines())
    return [line for line in lines if line]


def read_start(path: str) -> str:
    """Returns enough text to tell what kind of file it is, and nothing if it can't be read."""
    try:
        if not Path(path).is_file():
            return ""
        with Path(path).open("rb") as file:
            return _decoded(file.read(_START_BYTES), path)
    except (OSError, ValueError):
        return ""


def class_name(text: str) -> str:
    """Spells a name as every layout does, whatever space or accents it was typed with."""
    name = unicodedata.normalize("NFC", " ".join(text.replace("\0", "").split()))
    if UNDECODED in name:
        raise ValueError(
            f"the name {name!r:.80} is not in the file's encoding. Save the file as UTF-8"
        )
    return name.encode(errors="backslashreplace").decode()


def _content(path: str, most_bytes: int) -> bytes:
    if not (file := require_file(path)).is_file():
        raise ValueError(f"'{path}' is refused: it is not a regular file.")
    if file.stat().st_size > most_bytes:
        raise ValueError(f"'{path}' is refused: it has more than {most_bytes:,} bytes.")
    return file.read_bytes()


def _decoded(content: bytes, path: str) -> str:
    try:
        return content.decode(_encoding(content), "replace").lstrip("\ufeff").rstrip("\0\x1a")
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"Can't decode '{path}': {error}.") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if wide := _ZERO_BYTES.get(tuple(i for i, byte in enumerate(content[:4]) if not byte)):
        return wide
    declaration = _DECLARATION.match(content[:_LONGEST_DECLARATION])
    declared = codecs.lookup(declaration[1].decode()).name if declaration else "utf-8"
    # We have just read it as narrow text, so a wide declaration is wrong. .NET writes those.
    return "utf-8" if declared.startswith(("utf-16", "utf-32")) else declared
