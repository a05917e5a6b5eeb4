"""Has TensorFlow's converter turn the expanded model into int8, with batch norm folded."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_tf.export.conversion import refusals
from fsnet_tf.export.conversion.convertible import convertible_copy
from fsnet_tf.export.conversion.scopes import Scopes
from fsnet_tf.export.graph import Graph
from fsnet_tf.networks.calibration import Calibration


def outputs_of(graph: Graph) -> list[int]:
    """The converter's own order is not the model's."""
    tensors = {x.name.decode(): x.tensorIndex for x in graph.model.signatureDefs[0].outputs}
    return [tensors[output_key(i)] for i in range(len(tensors))]


def input_key(index: int) -> str:
    return f"input_{index}"


def output_key(index: int) -> str:
    return f"output_{index}"


def call_flat(model: keras.Model, specs: Any, inputs: Any) -> Any:
    return model(keras.tree.pack_sequence_as(specs, list(inputs)), training=False)


def convert(model: keras.Model, calibration: Calibration, io_dtype: str) -> tuple[bytes, Scopes]:
    conversion = Conversion(model, calibration)
    return conversion.to_int8(io_dtype), conversion.scopes


class Conversion:
    """Its files' signatures have the keys `input_key(i)` and `output_key(i)`.

    Attributes:
        scopes: lead from the names in its files to the layers of a copy of the model.
    """

    def __init__(self, model: keras.Model, calibration: Calibration) -> None:
        self._model, self._calibration = convertible_copy(model), calibration
        self.scopes = Scopes(self._model)

    def to_int8(self, io_dtype: str) -> bytes:
        with self._converter() as converter:
            converter.inference_input_type = converter.inference_output_type = tf.as_dtype(io_dtype)
            # tflite-runtime 2.14 has no per-channel FULLY_CONNECTED, and no public flag turns it
            # off. tests/export/test_runtimes.py fails if this one stops working.
            converter._experimental_disable_per_channel_quantization_for_dense_layers = True
            return bytes(converter.convert())

    def to_calibrated(self) -> bytes:
        """Returns a float32 file with each tensor's range. No public flag stops there."""
        with self._converter() as converter:
            converter._experimental_calibrate_only = True
            return bytes(converter.convert())

    @contextlib.contextmanager
    def _converter(self) -> Iterator[tf.lite.TFLiteConverter]:
        batch, specs = self._calibration.fixed_batch, keras.tree.flatten(self._calibration.specs)
        signature = [
            tf.TensorSpec([batch, *spec.shape[1:]], spec.dtype, input_key(i))
            for i, spec in enumerate(specs)
        ]
        archive = keras.export.ExportArchive()
        archive.track(self._model)
        with self._explaining():
            serve = archive.add_endpoint("serving_default", self._serve, signature)
            graph = serve.get_concrete_function().graph
        refusals.refuse_changing_state(graph, self.scopes)
        with self._explaining(), tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # The converter's own use of it, which no caller can change.
            warnings.filterwarnings("ignore", r"\s*Warning: tf.lite.Interpreter is deprecated")
            archive.write_out(folder, verbose=False)
            converter = tf.lite.TFLiteConverter.from_saved_model(folder)
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
            converter.representative_dataset = self._feed
            yield converter

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The converter's own error class is not public.
            raise ValueError(refusals.explain(error, self._model, self.scopes)) from error

    def _serve(self, *inputs: tf.Tensor) -> dict[str, tf.Tensor]:
        outputs = keras.tree.flatten(call_flat(self._model, self._calibration.specs, inputs))
        self.scopes.of_outputs = [output.name for output in outputs]
        return {output_key(i): output for i, output in enumerate(outputs)}

    def _feed(self) -> Iterator[Mapping[str, np.ndarray]]:
        for arrays in self._calibration.batches(self._calibration.fixed_batch or 1):
            yield {input_key(i): array for i, array in enumerate(arrays)}
