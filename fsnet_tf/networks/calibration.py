"""Reads sample inputs, to calibrate or fit on, in any of the forms that users hold it."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np
import tensorflow as tf

# How many inputs set an int8 file's ranges, and how many a summary is fitted on, by default.
CALIBRATION_SAMPLES = 512
FITTING_SAMPLES = 256

# One array for each of the model's inputs, without the batch axis.
Sample = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Calibration:
    specs: Any  # Nested as the model takes its inputs.
    samples: list[Sample]

    @property
    def fixed_batch(self) -> int | None:
        """The one batch size that the model takes, or None if it takes any."""
        return keras.tree.flatten(self.specs)[0].shape[0]

    def batch_size(self, most: int) -> int:
        """The largest that the model takes, and that the samples can be stacked to."""
        shapes = {tuple(array.shape for array in sample) for sample in self.samples}
        return self.fixed_batch or (min(most, len(self.samples)) if len(shapes) == 1 else 1)

    def spread(self, most: int | None) -> list[Sample]:
        """Returns up to `most`, at even distances."""
        return self.samples[:: -(-len(self.samples) // most) if most else 1]

    def batches(self, size: int, most: int | None = None) -> Iterator[list[np.ndarray]]:
        """Yields batches of exactly `size`. The last is filled up from the first samples."""
        samples = self.spread(most)
        for start in range(0, len(samples), size):
            batch = [samples[(start + i) % len(samples)] for i in range(size)]
            yield [np.stack(arrays) for arrays in zip(*batch, strict=True)]

    def all_the_same(self) -> bool:
        first = self.samples[0]
        return all(all(map(np.array_equal, first, other)) for other in self.samples[1:])


def read_calibration(
    data: Any, specs: Any, most: int, name: str = "calibration_data"
) -> Calibration:
    """Takes up to `most` samples: spread evenly over an array, or from the start of a stream.

    `name` is the argument that errors blame.
    """
    if callable(data) and not _is_iterable(data) and _takes_no_argument(data):
        data = data()  # A generator function, as TensorFlow's converter takes.
    if data is None or isinstance(data, str | bytes) or not _is_iterable(data):
        raise TypeError(
            f"`{name}` must be an array, a tf.data.Dataset, an iterable of batches, or a "
            "function that returns one. "
            f"Received: {name}={data!r:.100}"
        )
    samples: list[Sample] = []
    is_whole = _is_one_batch(data, specs)
    for batch in [data] if is_whole else _stream(data):
        arrays = _inputs_of(batch, specs, name)
        if not is_whole:  # A stream may fill the same array again.
            arrays = [array.copy() for array in arrays]
        if specs is None:
            specs = tf.TensorSpec([None, *arrays[0].shape[1:]], tf.float32)
        samples += _samples_of(arrays, keras.tree.flatten(specs), most - len(samples), name)
        if len(samples) >= most:
            break
    if not samples:
        raise ValueError(f"`{name}` is empty. Give a few hundred typical inputs.")
    return Calibration(specs, samples)


def _takes_no_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except (TypeError, ValueError):
        return False
    return True


def _is_iterable(data: Any) -> bool:
    return isinstance(data, Iterable | keras.utils.PyDataset)


def _stream(data: Any) -> Iterable[Any]:
    if isinstance(data, keras.utils.PyDataset) and not isinstance(data, Iterable):
        return (data[i] for i in range(len(data)))
    return data


def _is_array(value: Any) -> bool:
    return hasattr(value, "shape") and hasattr(value, "dtype")


def _is_one_batch(data: Any, specs: Any) -> bool:
    """Whether `data` is inputs, or (inputs, labels), rather than a sequence of batches."""
    if _is_array(data) or isinstance(data, Mapping):
        return True
    if not isinstance(data, list | tuple) or not data:
        return False
    flat = keras.tree.flatten(specs)
    if len(flat) > 1 and _is_array(data[0]):
        return True
    if not isinstance(data, tuple) or len(data) > 3:
        return False
    if _is_array(data[0]):
        return specs is None or len(data[0].shape) == flat[0].shape.rank
    return len(data) > 1 and _is_array(data[1])


def _inputs_of(batch: Any, specs: Any, name: str) -> list[np.ndarray]:
    """Drops the labels, and returns an array for each input."""
    count = len(keras.tree.flatten(specs))
    if isinstance(batch, list | tuple) and batch:
        if len(batch) == 2 and isinstance(batch[0], str):  # After the name of a signature.
            batch = [batch[1]]
        first = batch[0]
        if count == 1:
            labelled = isinstance(first, Mapping) or _is_array(first)
        else:
            labelled = not _is_array(first)
        batch = first if labelled else batch
    if isinstance(batch, Mapping):
        batch = _by_name(batch, specs, name)
    elif count == 1:
        batch = [batch]
    arrays = [batch] if _is_array(batch) else batch
    if len(arrays) != count:
        raise ValueError(f"The model has {count} inputs, but `{name}` has {len(arrays)}.")
    try:
        return [np.asarray(array) for array in arrays]
    except ValueError as error:
        raise ValueError(f"`{name}` has a batch that is no array: {error}") from None


def _by_name(batch: Mapping[str, Any], specs: Any, name: str) -> list[Any]:
    flat = keras.tree.flatten(specs)
    keys = sorted(specs) if isinstance(specs, Mapping) else [getattr(s, "name", "") for s in flat]
    if all(key in batch for key in keys):
        return [batch[key] for key in keys]
    if len(flat) == 1 and "image" in batch:
        return [batch["image"]]
    raise ValueError(f"`{name}` needs the keys {keys}. Received: keys={list(batch)}")


def _samples_of(
    arrays: list[np.ndarray], specs: list[tf.TensorSpec], most: int, name: str
) -> list[Sample]:
    if any(array.size == 0 for array in arrays):
        return []
    batches = [_as_batch(array, spec, name) for array, spec in zip(arrays, specs, strict=True)]
    counts = {len(batch) for batch in batches}
    if len(counts) > 1:
        raise ValueError(f"`{name}` has inputs of different lengths: {sorted(counts)}.")
    chosen = np.linspace(0, len(batches[0]) - 1, min(len(batches[0]), most)).round().astype(int)
    # Views where the type is right, so that an array's samples take no further memory.
    columns = [
        [np.asarray(batch[i], spec.dtype.as_numpy_dtype) for i in chosen]
        for batch, spec in zip(batches, specs, strict=True)
    ]
    if not all(np.isfinite(array).all() for column in columns for array in column):
        raise ValueError(f"`{name}` holds NaN or infinite values.")
    return list(zip(*columns, strict=True))


def _as_batch(array: np.ndarray, spec: tf.TensorSpec, name: str) -> np.ndarray:
    """Also takes one sample alone, and grey images without their channel axis."""
    if array.dtype.kind not in "biuf":
        raise ValueError(f"`{name}` must hold numbers. Received: dtype={array.dtype}")
    wanted = tf.TensorShape([None, *spec.shape[1:]])
    readings = [array, array[None]]
    if wanted[-1] == 1:
        readings += [array[..., None], array[None, ..., None]]
    for reading in readings:
        if wanted.is_compatible_with(reading.shape):
            return reading
    raise ValueError(
        f"`{name}` must have batches of shape {wanted}, as the model takes. "
        f"Received: shape={array.shape}"
    )
