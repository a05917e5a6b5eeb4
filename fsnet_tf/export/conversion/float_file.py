"""The converter's float32 file with each tensor's range, from which int8 files are made.

The converter's public way to keep layers in float32, `QuantizationDebugger`, can neither give a
file integer inputs nor give `Dense` the one scale that older runtimes need, and none takes ranges
of ours. So this calls the function behind it. `tests/export/conversion/test_keep_float.py` fails
if that stops working.
"""

import copy
import re
from collections.abc import Collection
from typing import NamedTuple

import flatbuffers
import numpy as np
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema
from tensorflow.lite.python.convert import mlir_quantize

from fsnet_tf.export.conversion.stock_converter import Conversion, inputs_of, outputs_of
from fsnet_tf.export.graph import Graph

_TAG = re.compile(rb"fsnet_tensor_(\d+)_end")


class KeptFloat(NamedTuple):
    """The chosen layers, all that lie within them or are fused with them, and their operators."""

    layers: frozenset[str] = frozenset()
    affected: frozenset[str] = frozenset()
    operators: frozenset[str] = frozenset()


class _Origin(NamedTuple):
    operator: str
    mark: str  # Of the innermost layer.
    owners: set[str]


class FloatFile:
    """Calibrated once, for any number of int8 files.

    Attributes:
        graph: the main one, with its inputs and outputs in the Keras model's order.
        layers: the names of the innermost layers, in the order in which they run.
        scopes: lead from the names in its int8 files to the layers.
    """

    def __init__(self, conversion: Conversion, calibrated: bytes) -> None:
        self._conversion, self.scopes = conversion, conversion.scopes
        self.graph = graph = in_order(calibrated)
        self._origins: dict[int, _Origin] = {}
        layers = []
        for operator in graph.operators:
            if operator.outputs is None or not len(operator.outputs):
                continue
            scope = self.scopes.of_operator(graph, operator, graph.subgraph.outputs)
            layers.append(layer := self.scopes.first_in(scope))
            owners = {part.name for path in self.scopes.paths_in(scope) for part in path}
            mark = "" if layer is conversion.model else self.scopes.mark_of(layer)
            self._origins[int(operator.outputs[0])] = _Origin(graph.name_of(operator), mark, owners)
        self.layers = list(dict.fromkeys(layer.name for layer in layers))

    def copy(self) -> "FloatFile":
        """The copy shares the buffers, so give a changed constant a new one."""
        twin, file = copy.copy(self), copy.copy(self.graph.model)
        main = copy.copy(file.subgraphs[0])
        main.tensors = list(map(copy.copy, main.tensors))
        main.operators = list(map(copy.copy, main.operators or []))
        file.subgraphs, file.buffers = [main, *file.subgraphs[1:]], list(file.buffers)
        twin.graph = Graph(file, main)
        return twin

    def range_of(self, tensor: int) -> tuple[float, float] | None:
        parameters = self.graph.tensors[tensor].quantization
        if parameters is None or parameters.min is None or self.graph.is_constant(tensor):
            return None
        return float(parameters.min[0]), float(parameters.max[0])

    def set_range(self, tensor: int, low: float, high: float) -> None:
        self.graph.tensors[tensor].quantization = schema.QuantizationParametersT(
            min=np.full(1, low, np.float32), max=np.full(1, high, np.float32)
        )

    def kept_with(self, layers: frozenset[str]) -> KeptFloat:
        kept = [self._origins[tensor] for tensor in self.made_by(layers)]
        affected = frozenset(name for origin in kept for name in origin.owners)
        return KeptFloat(layers, affected, frozenset(origin.operator for origin in kept))

    def made_by(self, layers: Collection[str]) -> list[int]:
        return [tensor for tensor, origin in self._origins.items() if origin.owners & set(layers)]

    def to_int8(self, io_dtype: str, but: Collection[str] = ()) -> bytes:
        """Its tensors' names have tags, which `float_twins` reads."""
        graph, kept = self.copy().graph, set(self.made_by(but))
        for index, origin in self._origins.items():
            # The quantizer knows an operator by its output's name, but misses some long ones.
            name = origin.mark.encode() if index in kept else graph.tensors[index].name
            graph.tensors[index].name = b"fsnet_tensor_%d_end/%s" % (index, name)
        builder = flatbuffers.Builder()
        builder.Finish(graph.model.Pack(builder), file_identifier=b"TFL3")
        with self._conversion.explaining():
            return bytes(
                mlir_quantize(
                    bytes(builder.Output()),
                    input_data_type=tf.as_dtype(io_dtype),
                    output_data_type=tf.as_dtype(io_dtype),
                    denylisted_nodes=[graph.tensors[index].name.decode() for index in kept],
                    # tflite-runtime 2.14 has no FULLY_CONNECTED with a scale for each unit.
                    disable_per_channel_for_dense_layers=True,
                )
            )


def in_order(converted: bytes) -> Graph:
    """Unpacks a file of the converter's, and returns its main graph."""
    graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(converted, 0))[0]
    graph.subgraph.inputs, graph.subgraph.outputs = inputs_of(graph), outputs_of(graph)
    return graph


def float_twins(graph: Graph) -> dict[int, int]:
    """Maps an int8 file's tensors to those of the float file that they stand for."""
    tags = ((i, _TAG.search(tensor.name or b"")) for i, tensor in enumerate(graph.tensors))
    return {index: int(tag[1]) for index, tag in tags if tag}
