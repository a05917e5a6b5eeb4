"""Reads pictures as people save them."""

import contextlib
import functools
import os
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps

from fsnet_lite.pictures.deep_png import sixteen_bit_colours
from fsnet_lite.pictures.fitting import resized, with_channels
from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.files import require_file
from fsnet_lite.support.installation import is_alone

MOST_PIXELS = 100_000_000
# Resizing holds the new height by the old width, however few pixels the picture has.
LONGEST_SIDE = 100_000
LARGE_PIXELS = 2_000_000
# Python has one list of warning filters, which threads that overlap would leave changed.
_FILTERS_LOCK = threading.Lock()
# Not Pillow's whole list, some of which runs other programs.
_FORMATS = ("JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF", "PPM")
_OPTIONAL_ENDINGS = {".heic": "HEIC", ".heif": "HEIC", ".hif": "HEIC", ".avif": "AVIF"}
ENDINGS = (
    *(".jpg", ".jpeg", ".jfif", ".png", ".webp", ".bmp", ".gif", ".tif", ".tiff", ".ppm", ".pgm"),
    *_OPTIONAL_ENDINGS,
)
_SIGNATURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|RIFF....WEBP|GIF8[79]a|II\*\0|MM\0\*"
    rb"|....ftyp(?:(?P<AVIF>avi[fs])|(?P<HEIC>hei[cxms]|hev[cx]|m[is]f1))",
    re.DOTALL,
)
_DEEP_COLOUR_PNG = re.compile(rb"\x89PNG.{8}IHDR.{8}\x10\x02", re.DOTALL)
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, RuntimeError, Image.DecompressionBombError)


def is_picture(path: str) -> bool:
    """Whether the file is named as a picture, or else begins as one. It may yet be damaged."""
    return path.lower().endswith(ENDINGS) or bool(_SIGNATURE.match(_start_of(path)))


def format_without_decoder(path: str) -> str | None:
    """Returns "HEIC" or "AVIF" if the file is named so, and nothing here can decode that."""
    name = _OPTIONAL_ENDINGS.get(path[path.rfind(".") :].lower())
    return name if name and name not in _optional_formats() else None


def how_to_decode(format_name: str) -> str:
    needed = "pillow-heif" if is_alone() else "'fsnet-tf[heic]'"
    return f"{format_name} needs the extra 'heic': pip install {needed}"


def read_picture(
    path: str | os.PathLike[str], channels: int, height: int | None = None, width: int | None = None
) -> np.ndarray:
    """Returns a picture as uint8 (height, width, channels), upright and laid over white.

    It is stretched to a size in the same way as in training.

    Args:
        path: a JPEG, PNG, WebP, BMP, GIF, TIFF or PPM file, or with the extra `heic` a HEIC or
            AVIF file.
        channels: 1 for grey, or 3 for RGB.
        height: of the result. By default it is the picture's own.
        width: likewise.

    Raises:
        ValueError: if the file is damaged, no picture, or has over 100 million pixels.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.new("RGB", (40, 30), "red").save(f"{folder}/red.png")
    ...     read_picture(f"{folder}/red.png", 3, 8, 8).shape
    (8, 8, 3)
    """
    one_of(channels, (1, 3), "channels")
    pixels = decode_and_warn(path, least_side_for((height, width)))
    size = (height or pixels.shape[0], width or pixels.shape[1])
    return np.array(with_channels(resized(pixels, size), channels))  # Pillow's is read-only.


def least_side_for(shape: Sequence[int | None]) -> int | None:
    """How far a picture may shrink on its way to (height, width, ...), with room for crops."""
    height, width = shape[:2]
    return 2 * max(height, width) if height and width else None


def decode_and_warn(path: str | os.PathLike[str], least_side: int | None) -> np.ndarray:
    pixels, bits = decode(path, least_side)
    if bits:
        warnings.warn(f"'{path}' has {shallow_data(bits)}.", FSNetWarning, stacklevel=3)
    return pixels


def shallow_data(bits: int) -> str:
    return (
        f"16-bit pixels with no value above {2**bits - 1:,}, which are read as {bits}-bit data "
        "so that they are not nearly black"
    )


def decode(path: str | os.PathLike[str], least_side: int | None) -> tuple[np.ndarray, int | None]:
    """Returns upright RGB pixels, and the bits that a 16-bit file uses if they are only 8 or 12.

    A large JPEG is decoded at a half, a quarter or an eighth, if `least_side` pixels remain.
    """
    with _opened(path) as opened:
        if opened.format == "PNG":
            _check_sums(path)
        if least_side and opened.width * opened.height > LARGE_PIXELS:
            opened.draft(None, (least_side, least_side))
        picture, bits = _in_eight_bits(opened, path)
        orientation = opened.getexif().get(ExifTags.Base.Orientation)
        if picture is not opened and orientation:
            picture.getexif()[ExifTags.Base.Orientation] = orientation
        return np.asarray(_over_white(ImageOps.exif_transpose(picture))), bits


def has_sixteen_bits(path: str) -> bool:
    try:
        with _opened(path) as opened:
            return opened.mode.startswith("I") or bool(_DEEP_COLOUR_PNG.match(_start_of(path)))
    except (ValueError, OSError):
        return False


def read_header(path: str | os.PathLike[str]) -> tuple[tuple[int, int], int]:
    """Returns the (height, width) as stored, and the EXIF orientation that turns it upright."""
    with _opened(path) as opened:
        size = (opened.height, opened.width)
        if opened.format == "PNG" and not _may_have_exif(Path(path).read_bytes()):
            return size, 1  # Pillow would decode all of it, in search of EXIF at the end.
        orientation = opened.getexif().get(ExifTags.Base.Orientation, 1)
        if opened.format == "TIFF" and orientation in range(5, 9):
            size = size[::-1]  # Pillow states a TIFF's size upright.
        return size, orientation


def _may_have_exif(png: bytes) -> bool:
    return any(mark in png for mark in (b"eXIf", b"Raw profile type", b"XML:com.adobe.xmp"))


def _start_of(path: str | os.PathLike[str]) -> bytes:
    if not Path(path).is_file():
        return b""
    with Path(path).open("rb") as file:
        return file.read(32)


@functools.cache
def _optional_formats() -> dict[str, str]:
    """Those that can be decoded here, with Pillow's name for each."""
    with contextlib.suppress(ImportError):
        import pillow_heif

        pillow_heif.register_heif_opener()
    Image.init()
    names = {"AVIF": "AVIF", "HEIC": "HEIF"}
    return {name: plugin for name, plugin in names.items() if plugin in Image.OPEN}


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Image.Image]:
    """Names the file in any error of decoding, which happens inside the block."""
    file = require_file(path)
    try:
        with _open(file) as opened:
            if opened.width * opened.height > MOST_PIXELS:
                raise ValueError(f"it has more than {MOST_PIXELS:,} pixels")
            if max(opened.size) > LONGEST_SIDE:
                raise ValueError(f"it has a side of more than {LONGEST_SIDE:,} pixels")
            yield opened
    except Image.UnidentifiedImageError:
        raise ValueError(f"'{path}' is not a picture ({', '.join(_FORMATS)}).") from None
    except _DAMAGE as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"Can't read the picture '{path}': {cause}") from None


def _open(file: Path) -> Image.Image:
    try:
        return _open_as(file, _FORMATS)
    except Image.UnidentifiedImageError:
        match = _SIGNATURE.match(_start_of(file))
        if not (match and match.lastgroup):
            raise
    if match.lastgroup not in _optional_formats():
        raise ValueError(how_to_decode(match.lastgroup))
    try:
        return _open_as(file, tuple(_optional_formats().values()))
    except Image.UnidentifiedImageError:
        raise ValueError(f"its {match.lastgroup} data is corrupt") from None


def _open_as(file: Path, formats: tuple[str, ...]) -> ImageFile.ImageFile:
    """Our own limit is a little above the one at which Pillow warns."""
    with _FILTERS_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        return Image.open(file, formats=formats)


def _check_sums(png: str | os.PathLike[str]) -> None:
    """Decoding alone takes a PNG whose end is overwritten, and gives wrong pixels."""
    with _open_as(Path(png).expanduser(), ("PNG",)) as opened:
        if opened.tile:  # Without any data, decoding names the fault.
            opened.verify()


def _in_eight_bits(
    opened: Image.Image, path: str | os.PathLike[str]
) -> tuple[Image.Image, int | None]:
    """Cameras store 12 bits in 16 without scaling them, and Pillow would clip or drop them."""
    if opened.mode == "F":
        raise ValueError("its pixels are floats, whose range is unknown")
    if opened.mode.startswith("I"):
        levels = np.asarray(opened)
    elif _is_dark_and_deep(opened, path):
        levels = sixteen_bit_colours(Path(path).expanduser().read_bytes(), opened.size)
    else:
        return opened, None
    top = levels.max()
    bits = 8 if 0 < top < 2**8 else 12 if 0 < top < 2**12 else None
    scaled = np.clip(levels.astype(np.float32) / ((2 ** (bits or 16) - 1) / 255), 0, 255)
    return Image.fromarray(scaled.round().astype(np.uint8)), bits


def _is_dark_and_deep(opened: Image.Image, path: str | os.PathLike[str]) -> bool:
    if opened.format != "PNG" or not _DEEP_COLOUR_PNG.match(_start_of(path)):
        return False
    return bool(np.asarray(opened).max() < 2**4)  # Pillow keeps the upper byte.


def _over_white(picture: Image.Image) -> Image.Image:
    if picture.has_transparency_data:
        white = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(white, picture.convert("RGBA"))
    return picture.convert("RGB")
