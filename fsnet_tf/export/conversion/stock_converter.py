"""Has TensorFlow's converter write the expanded model in float32, with batch norm folded."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_tf.export.conversion import refusals
from fsnet_tf.export.conversion.convertible import convertible_copy
from fsnet_tf.export.conversion.quiet import without_chatter
from fsnet_tf.export.conversion.scopes import Scopes
from fsnet_tf.export.graph import Graph
from fsnet_tf.networks.calibration import Calibration


def inputs_of(graph: Graph) -> list[int]:
    """The converter's own order is not the model's."""
    return _in_order(graph.model.signatureDefs[0].inputs, input_key)


def outputs_of(graph: Graph) -> list[int]:
    return _in_order(graph.model.signatureDefs[0].outputs, output_key)


def _in_order(entries: Any, key: Callable[[int], str]) -> list[int]:
    tensors = {entry.name.decode(): entry.tensorIndex for entry in entries}
    return [tensors[key(i)] for i in range(len(tensors))]


def input_key(index: int) -> str:
    return f"input_{index}"


def output_key(index: int) -> str:
    return f"output_{index}"


def call_flat(model: keras.Model, specs: Any, inputs: Any) -> Any:
    return model(keras.tree.pack_sequence_as(specs, list(inputs)), training=False)


class Conversion:
    """Its files' signatures have the keys `input_key(i)` and `output_key(i)`.

    Attributes:
        model: a copy of the given one, in stock layers.
        scopes: lead from the names in its files to the layers of that copy.
    """

    def __init__(self, model: keras.Model, specs: Any) -> None:
        self.model, self._specs = convertible_copy(model), specs
        self.scopes = Scopes(self.model)

    def to_calibrated(self, calibration: Calibration, on_count: Callable[[int], None]) -> bytes:
        """Returns a float32 file with each tensor's range. No public flag stops there."""
        with self._converter() as converter:
            converter.representative_dataset = lambda: _feed(calibration, on_count)
            converter._experimental_calibrate_only = True
            return bytes(converter.convert())

    @contextlib.contextmanager
    def _converter(self) -> Iterator[tf.lite.TFLiteConverter]:
        specs = keras.tree.flatten(self._specs)
        batch = specs[0].shape[0]
        signature = [
            tf.TensorSpec([batch, *spec.shape[1:]], spec.dtype, input_key(i))
            for i, spec in enumerate(specs)
        ]
        archive = keras.export.ExportArchive()
        archive.track(self.model)
        with self.explaining():
            serve = archive.add_endpoint("serving_default", self._serve, signature)
            graph = serve.get_concrete_function().graph
        refusals.refuse_changing_state(graph, self.scopes)
        with self.explaining(), tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # The converter's own use of it, which no caller can change.
            warnings.filterwarnings("ignore", r"\s*Warning: tf.lite.Interpreter is deprecated")
            archive.write_out(folder, verbose=False)
            converter = tf.lite.TFLiteConverter.from_saved_model(folder)
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
            yield converter

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            with without_chatter():
                yield
        except Exception as error:  # The converter's own error class is not public.
            raise ValueError(refusals.explain(error, self.model, self.scopes)) from error

    def _serve(self, *inputs: tf.Tensor) -> dict[str, tf.Tensor]:
        outputs = keras.tree.flatten(call_flat(self.model, self._specs, inputs))
        self.scopes.of_outputs = [output.name for output in outputs]
        return {output_key(i): output for i, output in enumerate(outputs)}


def _feed(
    calibration: Calibration, on_count: Callable[[int], None]
) -> Iterator[Mapping[str, np.ndarray]]:
    size = calibration.fixed_batch or 1
    for number, arrays in enumerate(calibration.batches(size)):
        on_count(number * size)
        yield {input_key(i): array for i, array in enumerate(arrays)}
