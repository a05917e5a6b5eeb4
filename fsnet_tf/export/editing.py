"""Adds operators to a graph, and removes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.graph import Graph, Levels, quantization

# That is all that tflite-micro joins at once.
MOST_CONCATENATED = 10

# Operator -> its options' class, and its version by the type of its first input, if not 1.
_OPERATORS: dict[str, tuple[str | None, dict[str, int]]] = {
    "ADD": ("AddOptions", {"int8": 2}),
    "BATCH_MATMUL": ("BatchMatMulOptions", {"int8": 2}),
    "CAST": (None, {}),
    "CONCATENATION": ("ConcatenationOptions", {"int8": 2}),
    "CONV_2D": ("Conv2DOptions", {"int8": 3}),
    "DEPTHWISE_CONV_2D": ("DepthwiseConv2DOptions", {"int8": 3}),
    "DEQUANTIZE": (None, {"int8": 2, "int16": 3}),
    "FULLY_CONNECTED": ("FullyConnectedOptions", {"int8": 10}),  # With 4-bit weights.
    "GATHER": ("GatherOptions", {"int8": 2}),
    "LOGISTIC": (None, {"int8": 2}),
    "MAXIMUM": (None, {"int8": 2}),
    "MUL": ("MulOptions", {"int8": 3}),
    "PAD": (None, {"int8": 2}),
    "QUANTIZE": (None, {}),
    "RESHAPE": (None, {}),
    "SELECT_V2": (None, {}),
    "SLICE": (None, {"int8": 2}),
    "SOFTMAX": ("SoftmaxOptions", {"int8": 2}),
    "SUB": ("SubOptions", {"int8": 2}),
}


class Editor:
    """Inserts operators before `follower`, or at the end. Its methods return tensors."""

    def __init__(self, graph: Graph, follower: Any = None) -> None:
        self.graph = graph
        self._follower = follower

    @classmethod
    def after(cls, graph: Graph, operator: Any) -> "Editor":
        later = graph.operators[graph.operators.index(operator) + 1 :]
        return cls(graph, next(iter(later), None))

    def typed(self, tensor: int, dtype: str, levels: Levels | None = None) -> int:
        """Has the other's shape and name."""
        index = self.graph.add_tensor_like(tensor)
        twin = self.graph.tensors[index]
        twin.type = getattr(schema.TensorType, dtype.upper())
        twin.quantization = levels and quantization(levels[:1], levels[1])
        return index

    def integers(self, values: Any) -> int:
        return self.graph.add_constant(np.array(values, np.int32))

    def add(self, name: str, inputs: Sequence[int], output: int, **options: Any) -> int:
        """`options` are the fields of the operator's options that differ from their defaults."""
        options_class, versions = _OPERATORS[name]
        operator = schema.OperatorT(inputs=list(inputs), outputs=[output])
        version = versions.get(self.graph.type_of(inputs[0]), 1)
        operator.opcodeIndex = operator_code(self.graph, name, version)
        if options_class:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options_class)
            operator.builtinOptions = getattr(schema, f"{options_class}T")(**options)
        self._insert(operator)
        return output

    def add_custom(
        self, name: str, inputs: Sequence[int], outputs: Sequence[int], options: bytes
    ) -> None:
        operator = schema.OperatorT(inputs=list(inputs), outputs=list(outputs))
        operator.opcodeIndex = operator_code(self.graph, "CUSTOM", 1, name.encode())
        operator.customOptions = np.frombuffer(options, np.uint8)
        self._insert(operator)

    def _insert(self, operator: Any) -> None:
        operators = self.graph.subgraph.operators
        place = operators.index(self._follower) if self._follower else len(operators)
        operators.insert(place, operator)

    def convert(self, source: int, output: int) -> int:
        """Gives `output` the same real values in its own type."""
        if self.graph.levels_of(output):
            return self.add("QUANTIZE", [source], output)
        if not self.graph.levels_of(source):
            return self.add("CAST", [source], output)
        if self.graph.type_of(output) != "float32":
            return self.add("CAST", [self.as_float(source)], output)
        return self.add("DEQUANTIZE", [source], output)

    def as_float(self, tensor: int) -> int:
        if self.graph.type_of(tensor) == "float32":
            return tensor
        return self.convert(tensor, self.typed(tensor, "float32"))

    def reshape(self, tensor: int, shape: Sequence[int], output: int | None = None) -> int:
        output = self.graph.add_tensor_like(tensor, shape) if output is None else output
        return self.add("RESHAPE", [tensor, self.integers(shape)], output)

    def slice(self, tensor: int, axis: int, start: int, size: int) -> int:
        shape = list(self.graph.shape_of(tensor))
        starts = [0] * len(shape)
        starts[axis], shape[axis] = start, size
        operands = [tensor, self.integers(starts), self.integers(shape)]
        return self.add("SLICE", operands, self.graph.add_tensor_like(tensor, shape))

    def concatenate(self, tensors: Sequence[int], axis: int) -> int:
        """In a tree, if there are more than `MOST_CONCATENATED`."""
        if len(tensors) == 1:
            return tensors[0]
        if len(tensors) > MOST_CONCATENATED:
            starts = range(0, len(tensors), MOST_CONCATENATED)
            groups = (tensors[start : start + MOST_CONCATENATED] for start in starts)
            return self.concatenate([self.concatenate(group, axis) for group in groups], axis)
        shape = list(self.graph.shape_of(tensors[0]))
        shape[axis] = sum(self.graph.shape_of(tensor)[axis] for tensor in tensors)
        return self.add(
            "CONCATENATION", tensors, self.graph.add_tensor_like(tensors[0], shape), axis=axis
        )

    def replace_follower(self, result: int) -> None:
        """Removes the follower. The new operator that made `result` makes its output instead."""
        self.graph.producer_of(result).outputs = list(self._follower.outputs)
        self.graph.subgraph.operators.remove(self._follower)


def operator_code(graph: Graph, name: str, version: int, custom: bytes | None = None) -> int:
    """Returns the index of the file's entry for an operator, which is added if need be."""
    builtin, codes = getattr(schema.BuiltinOperator, name), graph.model.operatorCodes
    for index, code in enumerate(codes):
        if (code.builtinCode, code.version, code.customCode) == (builtin, version, custom):
            return index
    narrow = min(builtin, schema.BuiltinOperator.PLACEHOLDER_FOR_GREATER_OP_CODES)
    codes.append(
        schema.OperatorCodeT(
            deprecatedBuiltinCode=narrow, customCode=custom, version=version, builtinCode=builtin
        )
    )
    return len(codes) - 1


def drop_unused_codes(file: Any) -> None:
    """A runtime refuses a file that lists an operator it lacks, even if nothing uses it."""
    operators = [operator for graph in file.subgraphs for operator in graph.operators or []]
    used = sorted({operator.opcodeIndex for operator in operators})
    file.operatorCodes = [file.operatorCodes[index] for index in used]
    for operator in operators:
        operator.opcodeIndex = used.index(operator.opcodeIndex)


def set_boundary(graph: Graph, side: str, position: int, tensor: int) -> None:
    """Makes the tensor one of the file's "inputs" or "outputs", under the old one's name."""
    tensors = list(getattr(graph.subgraph, side))
    graph.tensors[tensor].name = graph.tensors[tensors[position]].name
    tensors[position] = getattr(graph.model.signatureDefs[0], side)[position].tensorIndex = tensor
    setattr(graph.subgraph, side, tensors)
