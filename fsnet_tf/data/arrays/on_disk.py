"""Arrays that stay on disk, and splits that are read from them."""

import contextlib
import functools
import math
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Self

import numpy as np

from fsnet_lite.support.files import naming_a_full_disk
from fsnet_tf.data.splits import Example, IndexedSplit

if TYPE_CHECKING:
    import tensorflow as tf

_CHUNK_BYTES = 1 << 20
_SEEKING = threading.Lock()


@contextlib.contextmanager
def temporary_file(content: str) -> Iterator[IO[bytes]]:
    """Yields a file without a name, which stays open unless the block fails."""
    with naming_a_full_disk(content, is_temporary=True), contextlib.ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        yield file
        file.flush()
        on_failure.pop_all()


def _read_at(file: IO[bytes], size: int, offset: int) -> bytes:
    """Forked workers share a file's position, so only a system that can't fork may seek."""
    if hasattr(os, "pread"):
        return os.pread(file.fileno(), size, offset)
    with _SEEKING:
        file.seek(offset)
        return file.read(size)


class DiskArray:
    """Reads rows when asked. A lasting memory map would grow the process to the file's size."""

    def __init__(
        self, file: IO[bytes], offset: int, dtype: np.dtype, shape: tuple[int, ...]
    ) -> None:
        """Takes the file over."""
        weakref.finalize(self, file.close)
        self._file, self._offset, self.dtype, self.shape = file, offset, dtype, shape
        self._row_bytes = math.prod(shape[1:]) * dtype.itemsize
        self.rows_in_chunk = max(1, min(256, _CHUNK_BYTES // max(1, self._row_bytes)))
        if os.fstat(file.fileno()).st_size < offset + len(self) * self._row_bytes:
            raise ValueError("it is cut short")

    @classmethod
    def from_chunks(cls, chunks: Iterable[np.ndarray]) -> Self:
        """Joins one or more chunks in a file without a name, which no crash can leave behind."""
        count = 0
        with temporary_file("the decoded pictures") as file:
            for chunk in chunks:
                file.write(chunk.tobytes())
                count += len(chunk)
        return cls(file, 0, chunk.dtype, (count, *chunk.shape[1:]))

    def __len__(self) -> int:
        return self.shape[0]

    def rows(self, indices: Iterable[int]) -> np.ndarray:
        size = self._row_bytes
        rows = [_read_at(self._file, size, self._offset + int(i) * size) for i in indices]
        return np.frombuffer(b"".join(rows), self.dtype).reshape(len(rows), *self.shape[1:])

    def chunks(self) -> Iterator[np.ndarray]:
        for start in range(0, len(self), self.rows_in_chunk):
            yield self.rows(range(start, min(start + self.rows_in_chunk, len(self))))


@dataclass(frozen=True, eq=False)
class ArrayReader:
    """A `read` for `IndexedSplit`."""

    images: DiskArray
    labels: np.ndarray

    def __call__(self, indices: "tf.data.Dataset") -> "tf.data.Dataset":
        return indices.batch(self.images.rows_in_chunk).map(self._read_chunk).unbatch()

    def example(self, index: int) -> Example:
        return {"image": self.images.rows([index])[0], "label": self.labels[index]}

    @functools.cached_property
    def _read_chunk(self) -> Callable[..., Example]:
        import tensorflow as tf

        images = self.images
        with tf.init_scope():
            table = tf.constant(self.labels, tf.int64)

        @tf.function(autograph=False)
        def read_chunk(indices: tf.Tensor) -> Example:
            rows = tf.numpy_function(images.rows, [indices], tf.uint8)
            return {
                "image": tf.ensure_shape(rows, (None, *images.shape[1:])),
                "label": tf.gather(table, indices),
            }

        return read_chunk


def array_split(
    source: str, name: str, class_names: tuple[str, ...], images: DiskArray, labels: np.ndarray
) -> IndexedSplit:
    """`images` are uint8, as (count, height, width, channels)."""
    return IndexedSplit(
        source=source,
        name=name,
        class_names=class_names,
        read=ArrayReader(images, labels),
        indices=np.arange(len(labels)),
        labels=labels,
    )
