"""A TFLite file behind a Keras-like `predict`."""

import os
import struct
import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from fsnet_lite.runtime import delegate, metadata
from fsnet_lite.runtime.custom_expansion import for_the_stock_interpreter
from fsnet_lite.runtime.input_range import calibrated_range
from fsnet_lite.runtime.suppression import loses_a_class
from fsnet_lite.support.arguments import positive_int
from fsnet_lite.support.description import Description
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.files import require_file

_Details = dict[str, Any]
# What reading a damaged flatbuffer can raise.
_DAMAGE = (ValueError, RuntimeError, TypeError, AttributeError, LookupError, struct.error)


def is_tflite(path: Path) -> bool:
    """Says whether a file is a TFLite model, by its content and not by its name.

    Args:
        path: an existing file.
    """
    with path.open("rb") as file:
        return file.read(8)[4:] == b"TFL3"


class LiteModel:
    """Runs a TFLite file on the LiteRT interpreter.

    Several threads may call `predict`, and take turns. For work in parallel, give each its own.

    Args:
        path: a `.tflite` file, ours or any other. The FS layers of a file for "micro-kernel" run
            as plain convolutions.
        threads: for the interpreter. A detector's file on which the runtime would then lose a
            class gets one thread, and a warning.
        use_delegate: whether FS layers run on our delegate. By default they do, and a missing
            delegate gets a warning; with True it raises.
        isa: forces one of `instruction_sets()` on the delegate.

    Attributes:
        metadata: what `export_tflite` noted in the file, such as its "form".
        description: its `class_names` and preprocessing, or None if it has none.
        interpreter: the stock interpreter.
        uses_delegate: whether it has the delegate.
        threads: how many it has.

    Raises:
        FileNotFoundError: if there is no such file.
        ValueError: if it is no TFLite model, a damaged one, or one of a later release.
        OpUnavailableError: with `use_delegate=True`, if the delegate is not built.

    >>> import keras, tempfile
    >>> from fsnet_tf import export_tflite
    >>> model = keras.Sequential([keras.Input((4,)), keras.layers.Dense(2)])
    >>> inputs = np.random.default_rng(0).normal(size=(8, 4))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     LiteModel(export_tflite(model, f"{folder}/m.tflite", inputs)).predict(inputs).shape
    (8, 2)
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        threads: int = 1,
        use_delegate: bool | None = None,
        isa: str | None = None,
    ) -> None:
        threads = positive_int(threads, "threads")
        self.path = require_file(path)
        if not is_tflite(self.path):
            raise ValueError(f"'{path}' is not a TFLite model.")
        content = self.path.read_bytes()
        delegates = _delegates(use_delegate, isa)
        self.uses_delegate = bool(delegates)
        try:
            content = for_the_stock_interpreter(content)
            self.threads = 1 if loses_a_class(content, threads) else threads
            self.interpreter = Interpreter(
                model_content=content, num_threads=self.threads, experimental_delegates=delegates
            )
            self.metadata = metadata.read(content)
            is_described = "class_names" in self.metadata
            self.description = Description.from_dict(self.metadata) if is_described else None
        except _DAMAGE as error:
            raise ValueError(f"Can't load '{path}' as a TFLite model: {error}") from None
        if self.threads != threads:
            message = (
                f"On {threads} threads the runtime never reports class {threads} of '{path}', so "
                "it runs on one. Export the model again, and replace the file in your apps too."
            )
            warnings.warn(message, FSNetWarning, stacklevel=2)
        if use_delegate is None and not delegates and self.metadata.get("form") == "compact":
            message = (
                f"The delegate is not built, so '{path}' runs slowly. {delegate.how_to_build()}"
            )
            warnings.warn(message, FSNetWarning, stacklevel=2)
        self._inputs = self.interpreter.get_input_details()
        self._outputs = self.interpreter.get_output_details()
        self._shapes: list[tuple[int, ...]] = []
        self._lock = threading.Lock()  # The interpreter has one set of tensors.
        # A file for apps takes bytes, whatever its network takes for black and white.
        self._bytes_range = self.metadata.get("bytes_stand_for")

    @property
    def input_shapes(self) -> list[tuple[int | None, ...]]:
        """Each input's shape, with None where the file takes any size."""
        return [
            tuple(None if size < 0 else int(size) for size in details["shape_signature"])
            for details in self._inputs
        ]

    @property
    def output_names(self) -> list[str]:
        """In the order of the outputs. Those of a list are named after their Keras layers."""
        return list(self.metadata.get("output_names") or [d["name"] for d in self._outputs])

    @property
    def input_range(self) -> tuple[float, float] | None:
        """The values that the first input was calibrated for, or None if it is not quantized."""
        if self._bytes_range:
            return self._bytes_range[0], self._bytes_range[1]
        return calibrated_range(self.path.read_bytes())

    def predict(self, images: Any, batch_size: int = 32) -> Any:
        """Returns the outputs for a batch of any size.

        Inputs and outputs are real values, as in Keras, whatever the file's own types: this
        quantizes and dequantizes. Several inputs go in as a list, or a dict by name. Several
        outputs come back as a list, or as a dict if the Keras model returned one.

        Args:
            images: the inputs, with the batch as their first axis.
            batch_size: how many run at once, if the file leaves that free.

        Raises:
            ValueError: if they are not numbers of the shape that the file takes.
        """
        arrays = self._check_inputs(images)
        if self._bytes_range:
            black, white = self._bytes_range
            arrays = [(arrays[0].astype(np.float32) - black) * (255 / (white - black))]
        fixed = self.input_shapes[0][0]
        step = fixed or positive_int(batch_size, "batch_size")
        with self._lock:
            batches = [
                self._run([array[start : start + step] for array in arrays], fixed)
                for start in range(0, len(arrays[0]), step)
            ]
        outputs = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
        if self.metadata.get("named_outputs"):
            return {d["name"]: output for d, output in zip(self._outputs, outputs, strict=True)}
        return outputs[0] if len(outputs) == 1 else outputs

    def _check_inputs(self, images: Any) -> list[np.ndarray]:
        names = [details["name"] for details in self._inputs]
        if isinstance(images, Mapping):
            images = [images[name] for name in names if name in images]
        elif len(names) == 1:
            images = [images]
        if not isinstance(images, Sequence) or len(images) != len(names):
            raise ValueError(f"'{self.path}' takes the inputs {names}, as a list or a dict.")
        arrays = [np.asarray(array) for array in images]
        if self.metadata.get("grey") and arrays[0].shape[-1:] == (1,):
            arrays = [np.repeat(arrays[0], 3, axis=-1)]
        for array, shape in zip(arrays, self.input_shapes, strict=True):
            sizes = zip(shape[1:], array.shape[1:], strict=False)
            if array.ndim != len(shape) or any(want not in (None, got) for want, got in sizes):
                raise ValueError(
                    f"'{self.path}' takes batches of shape {(None, *shape[1:])}. "
                    f"Received: images.shape={array.shape}"
                )
            if array.dtype.kind not in "biuf" or np.isnan(array).any():
                raise ValueError("`images` must be numbers, without NaN.")
            if not array.size or len(array) != len(arrays[0]):
                raise ValueError("`images` must have the same number, above 0, for each input.")
        return arrays

    def _run(self, arrays: list[np.ndarray], fixed_batch: int | None) -> list[np.ndarray]:
        count = len(arrays[0])
        padded = count < (fixed_batch or 0)
        if fixed_batch and padded:
            arrays = [np.resize(array, (fixed_batch, *array.shape[1:])) for array in arrays]
        self._resize([array.shape for array in arrays])
        for details, array in zip(self._inputs, arrays, strict=True):
            self.interpreter.set_tensor(details["index"], _quantize(array, details))
        self.interpreter.invoke()
        outputs = [_dequantize(self.interpreter.get_tensor(d["index"]), d) for d in self._outputs]
        return [np.atleast_1d(output)[: count if padded else None] for output in outputs]

    def _resize(self, shapes: list[tuple[int, ...]]) -> None:
        if shapes == self._shapes:
            return
        self._shapes = []
        for details, shape in zip(self._inputs, shapes, strict=True):
            self.interpreter.resize_tensor_input(details["index"], shape)
        self.interpreter.allocate_tensors()
        self._shapes = shapes


def _delegates(use_delegate: bool | None, isa: str | None) -> list[Any]:
    if use_delegate or (use_delegate is None and delegate.is_built()):
        return [delegate.load(isa)]
    return []


def _quantize(values: np.ndarray, details: _Details) -> np.ndarray:
    scale, zero_point = details["quantization"]
    if scale:
        limits = np.iinfo(details["dtype"])
        codes = np.round(values.astype(np.float32) / scale) + zero_point
        values = np.clip(codes, limits.min, limits.max)
    return np.ascontiguousarray(values, details["dtype"])


def _dequantize(codes: np.ndarray, details: _Details) -> np.ndarray:
    scale, zero_point = details["quantization"]
    return (codes.astype(np.float32) - zero_point) * np.float32(scale) if scale else codes
