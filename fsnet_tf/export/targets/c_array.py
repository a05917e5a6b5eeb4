"""Writes a file as C source, for a microcontroller with no file system."""

import re
import string
from collections.abc import Sequence
from pathlib import Path

_PLAIN = frozenset((string.ascii_letters + string.digits + " _-.,").encode())
_BYTES_A_LINE = 16


def identifier(path: Path) -> str:
    """Returns the array's name, which is the source file's."""
    stem = re.sub(r"\W+", "_", path.stem, flags=re.ASCII).strip("_")
    return f"g_{stem or 'model'}"


def names_a_header(path: Path) -> bool:
    return path.suffix.lower() in (".h", ".hh", ".hpp")


def c_source(path: Path, content: bytes, arena: int, class_names: Sequence[str]) -> str:
    """Returns text that is both C11 and C++. Any number of files may include a header."""
    name, is_header = identifier(path), names_a_header(path)
    values = {f"const unsigned char {name}[]": f"{{\n{byte_list(content)}}}"}
    values[f"const unsigned int {name}_len"] = str(len(content))
    if class_names:
        labels = "".join(f"  {literal(label)},\n" for label in class_names)
        values[f"const char *const {name}_labels[]"] = f"{{\n{labels}}}"
    lines = ["// A TFLite model, written by fsnet-tf.", *["#pragma once"] * is_header]
    lines += ["#ifndef __cplusplus", "#include <stdalign.h>", "#endif"]
    lines.append(f"#define {name.upper()}_ARENA_BYTES {arena}")
    for number, (declaration, value) in enumerate(values.items()):
        aligned = "alignas(16) " * (number == 0)
        if not is_header:  # Without this a constant is private in C++.
            lines.append(f"{aligned}extern {declaration};")
        lines.append(f"{aligned}{'static ' * is_header}{declaration} = {value};")
    return "\n".join(lines) + "\n"


def byte_list(content: bytes) -> str:
    rows = (content[i : i + _BYTES_A_LINE] for i in range(0, len(content), _BYTES_A_LINE))
    return "".join(f"  {','.join(f'0x{byte:02x}' for byte in row)},\n" for row in rows)


def literal(text: str) -> str:
    """Octal escapes end after three digits, so nothing in a name can be read as code."""
    characters = (chr(byte) if byte in _PLAIN else f"\\{byte:03o}" for byte in text.encode())
    return f'"{"".join(characters)}"'
