"""Turns a file for "micro-kernel" into one that the stock interpreter runs, in memory.

Each operator of ours becomes the CONV_2D that it stands for, and the builtin convolutions get
back what export left out because tflite-micro never reads it.
"""

from collections.abc import Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.runtime import custom_operator, metadata
from fsnet_lite.runtime.custom_operator import Options, require, with_four_axes

_BUILTIN, _TYPES = schema.BuiltinOperator, schema.TensorType
_CONVOLUTIONS = (_BUILTIN.CONV_2D, _BUILTIN.DEPTHWISE_CONV_2D)
# The versions that take int8.
_VERSIONS = {_BUILTIN.CONV_2D: 3, _BUILTIN.PAD: 2, _BUILTIN.RESHAPE: 1}
_GROUPED_CONVOLUTION_VERSION = 6


def for_the_stock_interpreter(content: bytes) -> bytes:
    """Returns any other file as it is. Raises a ValueError for a damaged or a newer operator."""
    packed, name = schema.Model.GetRootAs(content), custom_operator.NAME.encode()
    codes = map(packed.OperatorCodes, range(packed.OperatorCodesLength()))
    ours = [index for index, code in enumerate(codes) if code.CustomCode() == name]
    if not ours and metadata.read(content).get("form") != "custom":
        return content
    file = schema.ModelT.InitFromObj(packed)
    for subgraph in file.subgraphs:
        _Expander(file, subgraph).expand(ours)
    builder = flatbuffers.Builder()
    builder.Finish(file.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


class _Expander:
    def __init__(self, file: Any, subgraph: Any) -> None:
        self.file, self.subgraph, self.tensors = file, subgraph, subgraph.tensors

    def expand(self, ours: Sequence[int]) -> None:
        operators, self.subgraph.operators = self.subgraph.operators or [], []
        for number, operator in enumerate(operators):
            if operator.opcodeIndex not in ours:
                self.subgraph.operators.append(operator)
                continue
            try:
                self._add_layer(operator)
            except ValueError as error:
                raise ValueError(
                    f"its operator {number}, {custom_operator.NAME}, {error}"
                ) from None
        for operator in self.subgraph.operators:
            if self.file.operatorCodes[operator.opcodeIndex].builtinCode in _CONVOLUTIONS:
                self._complete_quantization(operator)

    def _add_layer(self, operator: Any) -> None:
        stated = operator.customOptions
        options = Options.decode(b"" if stated is None else bytes(stated))
        require((len(operator.inputs), len(operator.outputs)) == (2, 1), "it has wrong operands")
        (images, summary), (output,) = operator.inputs, operator.outputs
        self._check_tensors(options, images, output)
        kernel = options.kernel(self._codes(options, summary))
        rescales = np.ldexp(options.multipliers.astype(np.float64), options.shifts - 31)
        scales = rescales * self._scale(output) / self._scale(images)
        sums = kernel.sum((1, 2, 3), dtype=np.int64)
        biases = (options.biases + options.zero_points[0] * sums).astype(np.int32)

        window = options.window
        images = self._reshaped(images, with_four_axes(self._shape(images)))
        _, height, width, channels = self._shape(images)
        is_same = window == window.padded_as_same((height, width))
        if not is_same and any((*window.before, *window.after)):
            images = self._padded(images, window)
        settings = schema.Conv2DOptionsT()
        settings.padding = schema.Padding.SAME if is_same else schema.Padding.VALID
        settings.strideH, settings.strideW = window.strides
        settings.dilationHFactor, settings.dilationWFactor = window.dilations
        settings.fusedActivationFunction = self._activation(options, output)

        shape = with_four_axes(self._shape(output))
        result = output if shape == self._shape(output) else self._like(output, shape)
        operands = [images, self._constant(kernel, scales), self._constant(biases)]
        version = _GROUPED_CONVOLUTION_VERSION if channels > options.channels else None
        conv = self._add(_BUILTIN.CONV_2D, operands, result, version)
        conv.builtinOptionsType, conv.builtinOptions = schema.BuiltinOptions.Conv2DOptions, settings
        if result != output:
            self._add(_BUILTIN.RESHAPE, [result, self._integers(self._shape(output))], output)

    def _check_tensors(self, options: Options, images: int, output: int) -> None:
        for index, zero_point in zip((images, output), options.zero_points, strict=True):
            tensor = self.tensors[index]
            is_int8 = tensor.type == _TYPES.INT8 and tensor.quantization is not None
            require(is_int8 and len(tensor.shape) <= 4, "it takes int8 tensors of up to 4 axes")
            require(tensor.quantization.zeroPoint[0] == zero_point, "its zero points disagree")
        batch, height, width, channels = with_four_axes(self._shape(images))
        filters, (groups, rest) = len(options.biases), divmod(channels, options.channels)
        expected = (batch, *options.window.output_sides((height, width)), filters)
        require(
            groups
            and not (rest or filters % groups)
            and with_four_axes(self._shape(output)) == expected,
            f"its options do not take the shape {self._shape(images)} to {self._shape(output)}",
        )

    def _codes(self, options: Options, summary: int) -> np.ndarray:
        data = self.file.buffers[self.tensors[summary].buffer].data
        stored = np.frombuffer(b"" if data is None else bytes(data), np.int8)
        codes = custom_operator.unpack_codes(stored, options.bits)
        require(len(codes) >= options.length, "its summary is cut short")
        return codes

    def _activation(self, options: Options, output: int) -> int:
        clamps = custom_operator.clamps(self._scale(output), options.zero_points[1])
        fitting = [activation for activation, clamp in clamps.items() if clamp == options.clamp]
        require(fitting, "its output's range is that of no activation")
        return fitting[0]

    def _complete_quantization(self, conv: Any) -> None:
        images, kernel, bias = (*conv.inputs, -1)[:3]
        levels = self.tensors[kernel].quantization
        if levels is None or self.tensors[images].quantization is None:
            return
        levels.zeroPoint = np.resize(levels.zeroPoint, len(levels.scale))
        if bias >= 0 and self.tensors[bias].quantization is None:
            # In a tensor of its own, since layers may share a bias but not its scales.
            own = self._like(bias, self._shape(bias))
            self.tensors[own].buffer = self.tensors[bias].buffer
            self.tensors[own].quantization = _symmetric(levels.scale * self._scale(images))
            conv.inputs = [images, kernel, own]

    def _reshaped(self, tensor: int, shape: tuple[int, ...]) -> int:
        if shape == self._shape(tensor):
            return tensor
        result = self._like(tensor, shape)
        self._add(_BUILTIN.RESHAPE, [tensor, self._integers(shape)], result)
        return result

    def _padded(self, images: int, window: custom_operator.Window) -> int:
        margins = np.array([(0, 0), *zip(window.before, window.after, strict=True), (0, 0)])
        result = self._like(images, self._shape(images) + margins.sum(1))
        self._add(_BUILTIN.PAD, [images, self._integers(margins)], result)
        return result

    def _shape(self, tensor: int) -> tuple[int, ...]:
        return tuple(map(int, self.tensors[tensor].shape))

    def _scale(self, tensor: int) -> float:
        return float(self.tensors[tensor].quantization.scale[0])

    def _like(self, tensor: int, shape: Any) -> int:
        other = self.tensors[tensor]
        self.tensors.append(
            schema.TensorT(shape=list(shape), type=other.type, quantization=other.quantization)
        )
        return len(self.tensors) - 1

    def _integers(self, values: Any) -> int:
        return self._constant(np.array(values, np.int32))

    def _constant(self, values: np.ndarray, scales: np.ndarray | None = None) -> int:
        self.file.buffers.append(schema.BufferT(data=np.frombuffer(values.tobytes(), np.uint8)))
        tensor = schema.TensorT(shape=list(values.shape), buffer=len(self.file.buffers) - 1)
        tensor.type = _TYPES.INT8 if values.dtype == np.int8 else _TYPES.INT32
        tensor.quantization = None if scales is None else _symmetric(scales)
        self.tensors.append(tensor)
        return len(self.tensors) - 1

    def _add(
        self, builtin: int, inputs: Sequence[int], output: int, version: int | None = None
    ) -> Any:
        code = schema.OperatorCodeT(deprecatedBuiltinCode=builtin, builtinCode=builtin)
        code.version = version or _VERSIONS[builtin]
        self.file.operatorCodes.append(code)
        operator = schema.OperatorT(inputs=list(inputs), outputs=[output])
        operator.opcodeIndex = len(self.file.operatorCodes) - 1
        self.subgraph.operators.append(operator)
        return operator


def _symmetric(scales: np.ndarray) -> Any:
    return schema.QuantizationParametersT(
        scale=scales.astype(np.float32), zeroPoint=np.zeros(len(scales), np.int64)
    )
