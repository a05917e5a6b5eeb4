"""Gives a file's inputs another type, or makes it take a colour picture's own bytes."""

import numpy as np

from fsnet_lite.support.description import BYTE_RANGE
from fsnet_tf.export.editing import Editor, drop_unused_codes, set_boundary
from fsnet_tf.export.graph import Graph, Levels

# As `tf.image.rgb_to_grayscale` mixes them, and so as in training.
_GREY = (0.2989, 0.587, 0.114)
# They only move values, so they can move int8 codes in place of a Keras input's bytes.
_MOVERS = ("MIRROR_PAD", "RESHAPE", "SLICE", "SQUEEZE", "STRIDED_SLICE", "TRANSPOSE")


def retype_integers(graph: Graph, io_dtype: str) -> None:
    """The converter leaves an 8-bit Keras input as it is, whatever type was asked for."""
    for position, old in enumerate(list(graph.subgraph.inputs)):
        if _is_plain_bytes(graph, old):
            editor = Editor(graph, next(iter(graph.operators), None))
            levels = 1.0, -128 if graph.type_of(old) == "uint8" else 0
            new, codes = _entrance(editor, old, io_dtype, levels)
            set_boundary(graph, "inputs", position, new)
            _feed(graph, old, codes)
            drop_unused_codes(graph.model)


def take_colour(graph: Graph, pixel_range: tuple[float, float]) -> None:
    """A grey network mixes three channels itself, and a uint8 input becomes bytes of scale 1."""
    (old,) = graph.subgraph.inputs
    dtype, (*pixels, channels) = graph.type_of(old), graph.shape_of(old)
    if dtype != "uint8" and channels == 3:
        return
    editor = Editor(graph, graph.operators[0])
    taken = BYTE_RANGE if dtype == "uint8" else pixel_range
    new, codes = _entrance(
        editor, graph.add_tensor_like(old, (*pixels, 3)), dtype, _spanning(taken)
    )
    if channels == 1 or taken != pixel_range:
        gain = (pixel_range[1] - pixel_range[0]) / (taken[1] - taken[0])
        weights = gain * (np.array([_GREY]) if channels == 1 else np.eye(3))
        output = editor.typed(old, "int8", _spanning(pixel_range))
        codes = _mix(editor, codes, weights, pixel_range[0] - gain * taken[0], output)
    set_boundary(graph, "inputs", 0, new)
    _feed(graph, old, codes)


def _is_plain_bytes(graph: Graph, tensor: int) -> bool:
    return graph.type_of(tensor) in ("uint8", "int8") and not graph.levels_of(tensor)


def _spanning(pixel_range: tuple[float, float]) -> Levels:
    """Returns int8 levels. They must include 0."""
    low, high = min(*pixel_range, 0), max(*pixel_range, 0)
    scale = (high - low) / 255
    return scale, round(-128 - low / scale)


def _entrance(editor: Editor, like: int, dtype: str, levels: Levels) -> tuple[int, int]:
    """Returns a new input, and its values as int8."""
    codes = editor.typed(like, "int8", levels)
    if dtype == "int8":
        return codes, codes
    new = editor.typed(like, dtype, (levels[0], levels[1] + 128) if dtype == "uint8" else None)
    return new, editor.convert(new, codes)


def _mix(editor: Editor, codes: int, weights: np.ndarray, offset: float, output: int) -> int:
    graph, scales = editor.graph, np.abs(weights).max(1) / 127
    kernel = np.round(weights / scales[:, None]).astype(np.int8)[:, None, None]
    bias_scales = scales * graph.scales(codes)
    bias = graph.add_constant(np.round(offset / bias_scales).astype(np.int32), bias_scales)
    operands = [codes, graph.add_constant(kernel, scales), bias]
    return editor.add("CONV_2D", operands, output, strideH=1, strideW=1)


def _feed(graph: Graph, old: int, codes: int) -> None:
    """Makes those that read `old` read the same values from `codes`, in as few steps as can be."""
    for reader in graph.readers_of(old):
        name, output = graph.name_of(reader), reader.outputs[0]
        is_copy = name == "QUANTIZE" or (name == "CAST" and graph.type_of(output) == "float32")
        if is_copy:
            graph.subgraph.operators.remove(reader)
            _feed(graph, output, codes)
        elif name in _MOVERS and reader.inputs[0] == old and _is_plain_bytes(graph, old):
            moved = Editor(graph).typed(output, "int8", graph.levels_of(codes))
            reader.inputs, reader.outputs = [codes, *reader.inputs[1:]], [moved]
            _feed(graph, output, moved)
    if (graph.type_of(old), graph.levels_of(old)) == ("int8", graph.levels_of(codes)):
        for reader in graph.readers_of(old):
            reader.inputs = [codes if tensor == old else tensor for tensor in reader.inputs]
    if (readers := graph.readers_of(old)) or old in graph.subgraph.outputs:
        Editor(graph, next(iter(readers), None)).convert(codes, old)
