"""One subgraph of an unpacked TFLite model: its wiring and its tensors.

`editing.py` adds and removes operators.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.lite import metadata

_TENSOR_TYPES: dict[type, int] = {
    np.int8: schema.TensorType.INT8,
    np.int16: schema.TensorType.INT16,
    np.int32: schema.TensorType.INT32,
    np.float32: schema.TensorType.FLOAT32,
}
_NUMPY_TYPES = {tensor_type: dtype for dtype, tensor_type in _TENSOR_TYPES.items()}
_OPERATOR_NAMES = {
    code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()
}
_TYPE_NAMES = {
    code: name.lower() for name, code in vars(schema.TensorType).items() if name.isupper()
}

# The scale and the zero point of an 8-bit tensor.
Levels = tuple[float, int]


def quantization(scales: Sequence[float] | np.ndarray, zero: int = 0, axis: int = 0) -> Any:
    """One scale, or one for each index of `axis`."""
    parameters = schema.QuantizationParametersT()
    parameters.scale = np.asarray(scales, np.float32)
    parameters.zeroPoint = np.full(len(scales), zero, np.int64)
    parameters.quantizedDimension = axis
    return parameters


def add_buffer(model: Any, content: bytes) -> int:
    buffer = schema.BufferT()
    buffer.data = np.frombuffer(content, np.uint8)
    model.buffers.append(buffer)
    return len(model.buffers) - 1


def set_metadata(model: Any, content: bytes) -> None:
    """Leaves our entry, and of the converter's only the one that runtimes read."""
    model.metadata = [m for m in model.metadata or [] if m.name == b"min_runtime_version"]
    add_metadata(model, metadata.NAME, content)


def add_metadata(model: Any, name: bytes, content: bytes) -> None:
    entry = schema.MetadataT()
    entry.name, entry.buffer = name, add_buffer(model, content)
    model.metadata.append(entry)


class Graph:
    """Tensors are known by their index, as in the file."""

    def __init__(self, model: Any, subgraph: Any) -> None:
        self.model = model
        self.subgraph = subgraph
        self.tensors = subgraph.tensors
        self._constants: dict[tuple[Any, ...], int] = {}

    @classmethod
    def all_of(cls, model: Any) -> list["Graph"]:
        return [cls(model, subgraph) for subgraph in model.subgraphs]

    @property
    def operators(self) -> list[Any]:
        return list(self.subgraph.operators or [])

    def name_of(self, operator: Any) -> str:
        code = self.model.operatorCodes[operator.opcodeIndex]
        return _OPERATOR_NAMES[max(code.builtinCode, code.deprecatedBuiltinCode)]

    def producer_of(self, index: int) -> Any:
        return next((operator for operator in self.operators if index in operator.outputs), None)

    def readers_of(self, index: int) -> list[Any]:
        return [operator for operator in self.operators if index in operator.inputs]

    def shape_of(self, index: int) -> tuple[int, ...]:
        shape = self.tensors[index].shape
        return () if shape is None else tuple(map(int, shape))

    def type_of(self, index: int) -> str:
        return _TYPE_NAMES[self.tensors[index].type]

    def levels_of(self, index: int) -> Levels | None:
        parameters = self.tensors[index].quantization
        if parameters is None or parameters.scale is None:
            return None
        return float(parameters.scale[0]), int(parameters.zeroPoint[0])

    def is_constant(self, index: int) -> bool:
        return self.model.buffers[self.tensors[index].buffer].data is not None

    def values(self, index: int) -> np.ndarray | None:
        """Returns the values of a constant of a type that we write, or else None."""
        tensor = self.tensors[index]
        data = self.model.buffers[tensor.buffer].data
        if data is None or tensor.type not in _NUMPY_TYPES:
            return None
        return np.frombuffer(bytes(data), _NUMPY_TYPES[tensor.type]).reshape(tensor.shape)

    def packed_values(self, index: int) -> np.ndarray:
        """Undoes `add_packed_constant`."""
        pairs = np.frombuffer(bytes(self.model.buffers[self.tensors[index].buffer].data), np.int8)
        return (np.stack([pairs << 4, pairs], axis=1) >> 4).reshape(self.shape_of(index))

    def scales(self, index: int) -> np.ndarray:
        return np.asarray(self.tensors[index].quantization.scale, np.float64)

    def add_tensor(
        self, shape: Sequence[int], dtype: type, scales: Any = None, zero: int = 0
    ) -> int:
        tensor = schema.TensorT()
        tensor.shape = np.asarray(shape, np.int32)
        tensor.type = _TENSOR_TYPES[dtype]
        tensor.quantization = None if scales is None else quantization(scales, zero)
        self.tensors.append(tensor)
        return len(self.tensors) - 1

    def add_tensor_like(self, index: int, shape: Sequence[int] | None = None) -> int:
        """With the other's type, levels and name, by which an error finds its Keras layer."""
        twin = copy.deepcopy(self.tensors[index])
        twin.buffer = 0
        if shape is not None:
            twin.shape, twin.shapeSignature = np.array(shape, np.int32), None
        self.tensors.append(twin)
        return len(self.tensors) - 1

    def add_constant(
        self, values: np.ndarray, scales: Any = None, axis: int = 0, zero: int = 0
    ) -> int:
        """Returns an equal constant instead, if one was added before."""
        tensor_type = _TENSOR_TYPES[values.dtype.type]
        return self._constant(values.tobytes(), values.shape, tensor_type, scales, axis, zero)

    def add_packed_constant(self, codes: np.ndarray, scale: float) -> int:
        """Takes an even number of codes from -8 to 7. The first of two is a byte's low half."""
        low, high = (codes.astype(np.uint8) & 15).reshape(-1, 2).T
        content = (low | high << 4).tobytes()
        return self._constant(content, codes.shape, schema.TensorType.INT4, [scale], 0, 0)

    def _constant(
        self,
        content: bytes,
        shape: Sequence[int],
        tensor_type: int,
        scales: Any,
        axis: int,
        zero: int,
    ) -> int:
        key = (tensor_type, shape, content, None if scales is None else tuple(scales), zero)
        if key not in self._constants:
            tensor = schema.TensorT()
            tensor.shape, tensor.type = np.asarray(shape, np.int32), tensor_type
            tensor.quantization = None if scales is None else quantization(scales, zero, axis)
            tensor.buffer = add_buffer(self.model, content)
            self._constants[key] = len(self.tensors)
            self.tensors.append(tensor)
        return self._constants[key]
