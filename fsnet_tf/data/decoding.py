"""Streams picture files through `tf.data`, with the pixels that `read_picture` gives.

TensorFlow decodes plain JPEGs and PNGs, without Python's lock. It knows nothing of EXIF, and
treats alpha, CMYK and 16 bits in its own way, so all other files go to Pillow.
"""

import contextlib
import functools
import os
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import tensorflow as tf

from fsnet_lite.pictures import decoding as pictures
from fsnet_tf.data.damage import SMALLEST, SourceFiles, damage_of, damage_report
from fsnet_tf.data.splits import untuned

# In RE2, \C is any byte. A chance match in compressed data only costs time.
_NEEDS_PILLOW = r"\C*(Exif\x00\x00|tiff:Orientation|eXIf|Raw profile type|tRNS|acTL)\C*"
# Its header says 8 bits of grey, colour or palette.
_PLAIN_PNG = r"\CPNG\r\n\x1a\n\C{4}IHDR\C{8}\x08[\x00\x02\x03]\C*"
_JPEG_START = b"\xff\xd8\xff"
_MARKED_MESSAGE = re.compile(r"<fsnet (\d+)>(.*?)</fsnet>", re.DOTALL)


def undecodable(source_files: SourceFiles) -> list[int]:
    """Returns the places of the files that a stream can't decode."""
    paths = _paths(source_files, source_files.files)
    numbered = untuned(tf.data.Dataset.from_tensor_slices(paths)).enumerate()
    decoded = numbered.map(lambda i, path: (i, _decode(path, SMALLEST)), tf.data.AUTOTUNE)
    sound = decoded.ignore_errors().map(lambda i, image: i).batch(4096).as_numpy_iterator()
    return list(np.setdiff1d(np.arange(len(source_files.files)), np.concatenate([[-1], *sound])))


def picture_stream(
    source_files: SourceFiles,
    files: Sequence[str],
    annotate: Callable[[tf.Tensor], dict[str, object]],
    least_side: int | None,
) -> Callable[[tf.data.Dataset], tf.data.Dataset]:
    """Returns what turns indices into examples. `annotate` gives all of one but its "image"."""
    paths = _paths(source_files, files)
    raise_damage = functools.partial(_raise_damage, source_files)

    @tf.function(autograph=False)
    def attempt(index: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return index, _decode(tf.gather(paths, index), least_side)

    @tf.function(autograph=False)
    def finish(index: tf.Tensor, decoded: tuple[tf.Tensor, tf.Tensor]) -> dict[str, object]:
        image = tf.cond(
            index == decoded[0],
            lambda: decoded[1],
            lambda: tf.numpy_function(raise_damage, [tf.gather(paths, index)], tf.uint8),
        )
        return {"image": tf.ensure_shape(image, (None, None, 3)), **annotate(index)}

    def read(indices: tf.data.Dataset) -> tf.data.Dataset:
        # TensorFlow's errors name no file. So a failure is dropped, and the gap names it.
        decoded = indices.map(attempt, tf.data.AUTOTUNE, deterministic=True).ignore_errors()
        end = tf.data.Dataset.from_tensors((np.int64(-1), tf.zeros((0, 0, 3), tf.uint8)))
        return tf.data.Dataset.zip(indices, decoded.concatenate(end)).map(finish)

    return read


def _paths(source_files: SourceFiles, files: Sequence[str]) -> tf.Tensor:
    return tf.constant([os.fsencode(source_files.located(file)) for file in files], tf.string)


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Turns the pages that `tf.data` writes of a damaged picture into a `ValueError`.

    That names every damaged picture of the source, and not only the first.
    """
    try:
        yield
    except tf.errors.OpError as error:
        if not (marked := _MARKED_MESSAGE.findall(error.message)):
            raise
        number, first = marked[-1]
        files = SourceFiles.by_number.get(int(number))
        raise ValueError(damage_report((files and files.damage) or {"": first})) from None


def _decode(path: tf.Tensor, least_side: int | None) -> tf.Tensor:
    content = tf.io.read_file(path)
    most_jpeg_pixels = min(pictures.MOST_PIXELS, pictures.LARGE_PIXELS if least_side else np.inf)

    def by_pillow() -> tf.Tensor:
        return tf.numpy_function(functools.partial(_read, least_side), [path], tf.uint8)

    def as_jpeg() -> tf.Tensor:
        height, width, channels = tf.unstack(tf.io.extract_jpeg_shape(content, tf.int64))
        return tf.cond(
            (channels < 4) & (height * width <= most_jpeg_pixels),
            lambda: tf.io.decode_jpeg(content, 3, dct_method="INTEGER_ACCURATE"),
            by_pillow,
        )

    def as_png() -> tf.Tensor:
        sides = tf.io.decode_raw(tf.strings.substr(content, 16, 8), tf.int32, little_endian=False)
        is_small = tf.reduce_prod(tf.cast(sides, tf.int64)) <= pictures.MOST_PIXELS
        is_small &= tf.reduce_max(sides) <= pictures.LONGEST_SIDE
        return tf.cond(is_small, lambda: tf.io.decode_png(content, 3), by_pillow)

    def by_format() -> tf.Tensor:
        return tf.cond(
            tf.strings.substr(content, 0, len(_JPEG_START)) == _JPEG_START,
            as_jpeg,
            lambda: tf.cond(tf.strings.regex_full_match(content, _PLAIN_PNG), as_png, by_pillow),
        )

    return tf.cond(tf.strings.regex_full_match(content, _NEEDS_PILLOW), by_pillow, by_format)


def _read(least_side: int | None, path: bytes) -> np.ndarray:
    return pictures.decode(os.fsdecode(path), least_side)[0]


def _raise_damage(source_files: SourceFiles, path: bytes) -> np.ndarray:
    marked = f"<fsnet {source_files.number}>{damage_of(os.fsdecode(path))}</fsnet>"
    raise ValueError(marked)
