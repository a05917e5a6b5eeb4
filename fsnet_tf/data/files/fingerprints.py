"""Tells files apart without reading all of them."""

import os
import stat
import zlib

_SAMPLE_BYTES = 4096


def fingerprint(path: str) -> tuple[int, int]:
    """The size and a checksum of the middle. Equal files agree, and others hardly ever do."""
    try:
        if not stat.S_ISREG((facts := os.stat(path)).st_mode):  # noqa: PTH116
            return 0, 0  # A pipe would wait for its writer.
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            file.seek(max(0, facts.st_size - _SAMPLE_BYTES) // 2)
            middle = file.read(_SAMPLE_BYTES)
    except OSError:  # Decoding will name the file.
        return 0, 0
    return facts.st_size, zlib.crc32(middle)
