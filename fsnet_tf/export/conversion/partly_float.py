"""Quantizes a model but for some layers.

The converter's public way to do so, `QuantizationDebugger`, can neither give a file integer
inputs nor give `Dense` the one scale that older runtimes need. So this calls the function behind
both. `tests/export/conversion/test_keep_float.py` fails if that stops working.
"""

from collections.abc import Collection
from typing import NamedTuple

import flatbuffers
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema
from tensorflow.lite.python.convert import mlir_quantize

from fsnet_tf.export.conversion.stock_converter import Conversion, outputs_of
from fsnet_tf.export.graph import Graph


class KeptFloat(NamedTuple):
    """The chosen layers, all that lie within them or are fused with them, and their operators."""

    layers: frozenset[str] = frozenset()
    affected: frozenset[str] = frozenset()
    operators: frozenset[str] = frozenset()


class PartlyFloat:
    """Calibrates once, for any number of files.

    Attributes:
        layers: the names of the innermost layers, in the order in which they run.
        scopes: lead from the names in its files to the layers.
    """

    def __init__(self, conversion: Conversion) -> None:
        file = schema.ModelT.InitFromPackedBuf(conversion.to_calibrated(), 0)
        graph = Graph.all_of(file)[0]
        self._operators: dict[str, tuple[str, set[str]]] = {}
        layers: list[str] = []
        self.scopes, outputs = conversion.scopes, outputs_of(graph)
        for operator in graph.operators:
            scope = self.scopes.of_operator(graph, operator, outputs)
            layers.append((layer := self.scopes.first_in(scope)).name)
            # The quantizer knows an operator by its output's name, but misses some long ones.
            name = f"{self.scopes.mark_of(layer)}/{len(layers)}"
            graph.tensors[operator.outputs[0]].name = name.encode()
            owners = {part.name for path in self.scopes.paths_in(scope) for part in path}
            self._operators[name] = graph.name_of(operator), owners
        self.layers = list(dict.fromkeys(layers))
        builder = flatbuffers.Builder()
        builder.Finish(file.Pack(builder), file_identifier=b"TFL3")
        self._calibrated = bytes(builder.Output())

    def _operators_of(self, layers: Collection[str]) -> list[str]:
        return [name for name, (_, owners) in self._operators.items() if owners & set(layers)]

    def kept_with(self, layers: frozenset[str]) -> KeptFloat:
        kept = [self._operators[name] for name in self._operators_of(layers)]
        affected = frozenset(name for _, owners in kept for name in owners)
        return KeptFloat(layers, affected, frozenset(kind for kind, _ in kept))

    def to_int8(self, io_dtype: str, but: Collection[str]) -> bytes:
        return bytes(
            mlir_quantize(
                self._calibrated,
                input_data_type=tf.as_dtype(io_dtype),
                output_data_type=tf.as_dtype(io_dtype),
                denylisted_nodes=self._operators_of(but),
                disable_per_channel_for_dense_layers=True,
            )
        )
