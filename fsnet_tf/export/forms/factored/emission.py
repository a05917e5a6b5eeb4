"""Writes a program into a file, in the place of a convolution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.factored.convolution import Convolution
from fsnet_tf.export.forms.factored.program import ENDINGS, ROUNDING, Rows, Step
from fsnet_tf.export.forms.factored.ranges import Levels
from fsnet_tf.export.forms.folding import Folded, fold_gains
from fsnet_tf.export.graph import Graph

# The gains' own codes. The largest makes the bias's step the finest.
_GAIN_CODE = 127


class Weights(NamedTuple):
    """Filter `i` is `gains[i]` times its segment of `codes`."""

    codes: np.ndarray
    gains: np.ndarray
    bias: np.ndarray
    packed: bool


def replace_operator(
    graph: Graph,
    operator: Any,
    convolution: Convolution,
    steps: Sequence[Step],
    weights: Weights,
    levels: Mapping[int, Levels],
) -> None:
    """`operator` is a CONV_2D or a FULLY_CONNECTED. `levels` has those of each step's tensor."""
    last_terms = [step.inputs[0] for step in steps if step.operator == "GAINS"]
    unit = levels[last_terms[0]].step if last_terms else 1.0
    _Writer(graph, operator, convolution, weights, unit).write(steps, levels)
    graph.subgraph.operators.remove(operator)


@dataclass(frozen=True)
class _Writer:
    """Tensors count in `_unit`s, the steps of the last terms, which so have the scale 1.

    The bias then has the same scales as the gains, and the file stores them once.
    """

    _graph: Graph
    _operator: Any
    _convolution: Convolution
    _weights: Weights
    _unit: float

    def write(self, steps: Sequence[Step], levels: Mapping[int, Levels]) -> None:
        graph, images, result = self._graph, self._operator.inputs[0], self._operator.outputs[0]
        if tuple(graph.tensors[images].shape) != steps[0].shape:
            images = self._editor.reshape(images, steps[0].shape)
        is_shaped = tuple(graph.tensors[result].shape) == steps[-1].shape
        tensors = [images]
        for number, step in enumerate(steps[1:], start=1):
            inputs = [tensors[i] for i in step.inputs]
            if step.operator in ROUNDING:
                size, zero = levels[number]
                output = graph.add_tensor(step.shape, np.int8, [size / self._unit], zero)
            elif step is steps[-1] and is_shaped:
                output = result
            else:
                like = result if step.operator in ENDINGS else inputs[0]
                output = graph.add_tensor_like(like, step.shape)
            tensors.append(self._write_step(step, inputs, output))
        if not is_shaped:
            self._reshape(tensors[-1], result)

    @property
    def _editor(self) -> Editor:
        return Editor(self._graph, self._operator)

    def _reshape(self, tensor: int, output: int) -> int:
        return self._editor.reshape(tensor, self._graph.shape_of(output), output)

    def _write_step(self, step: Step, inputs: list[int], output: int) -> int:
        match step.operator:
            case "PRODUCT":
                return self._product(inputs[0], step.detail, output)
            case "GAINS":
                return self._gains(inputs[0], step, output)
            case "WHOLE":
                return self._whole(inputs[0], step.detail, output)
            case "SLICE":  # With every size spelled out, since some XNNPACK builds refuse -1.
                inputs += self._editor.integers(step.detail), self._editor.integers(step.shape)
            case "PAD":
                inputs.append(self._editor.integers(step.detail))
            case "RESHAPE":
                return self._reshape(inputs[0], output)
            case "CONCATENATION":
                return self._editor.add(step.operator, inputs, output, axis=step.detail)
        return self._editor.add(step.operator, inputs, output)

    def _product(self, pixels: int, rows: Rows, output: int) -> int:
        graph, codes, scale = self._graph, rows.read(self._weights.codes), 1 / self._unit
        if self._weights.packed:  # XNNPACK takes 4-bit weights in no convolution.
            inputs = [pixels, graph.add_packed_constant(codes, scale), -1]
            return self._editor.add("FULLY_CONNECTED", inputs, output, keepNumDims=True)
        kernel = graph.add_constant(codes.reshape(len(codes), 1, rows.taps, -1), [scale])
        # XNNPACK takes no convolution without a bias.
        bias = graph.add_constant(np.zeros(len(codes), np.int32), graph.scales(pixels) * scale)
        return self._editor.add(
            "CONV_2D",
            [pixels, kernel, bias],
            output,
            padding=schema.Padding.VALID,
            strideH=rows.strides[0],
            strideW=rows.strides[1],
            dilationWFactor=rows.dilation,
        )

    def _fold(self, factor: float, input_scale: Any, output: int, channels: int) -> Folded:
        """Channels beyond the filters get the gain 0."""
        gains, bias = (
            np.pad(values, (0, channels - len(values)))
            for values in (self._weights.gains * factor, self._weights.bias)
        )
        return fold_gains(gains, bias, input_scale, self._graph.scales(output))

    def _gains(self, terms: int, step: Step, output: int) -> int:
        """Adds the last terms, and applies batch norm, the bias and the activation."""
        graph, lines = self._graph, step.detail
        folded = self._fold(self._unit / _GAIN_CODE, 1.0, output, step.shape[3])
        codes = np.tile(_GAIN_CODE * folded.signs, (1, lines, 1, 1))
        constants = (
            graph.add_constant(codes, folded.scales, axis=3),
            graph.add_constant(folded.bias, folded.scales),
        )
        return self._editor.add(
            "DEPTHWISE_CONV_2D",
            [terms, *constants],
            output,
            padding=schema.Padding.VALID,
            strideH=lines,
            strideW=1,
            depthMultiplier=1,
            fusedActivationFunction=self._operator.builtinOptions.fusedActivationFunction,
        )

    def _whole(self, images: int, pixels_as_one: int, output: int) -> int:
        """The input is padded already, and has a wide pixel for each stride along its lines."""
        graph, layout = self._graph, self._convolution.layout
        folded = self._fold(1.0, graph.scales(images), output, layout.filters)
        codes = layout.read_filters(self._weights.codes) * folded.signs[:, None]
        lines = codes.reshape(layout.filters, layout.kernel_size[0], -1)
        channels = pixels_as_one * layout.channels
        lines = np.pad(lines, ((0, 0), (0, 0), (0, -lines.shape[2] % channels)))
        constants = (
            graph.add_constant(lines.reshape(*lines.shape[:2], -1, channels), folded.scales),
            graph.add_constant(folded.bias, folded.bias_scales),
        )
        return self._editor.add(
            "CONV_2D",
            [images, *constants],
            output,
            padding=schema.Padding.VALID,
            strideH=self._convolution.strides[0],
            strideW=1,
            fusedActivationFunction=self._operator.builtinOptions.fusedActivationFunction,
        )
