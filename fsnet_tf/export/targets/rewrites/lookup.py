"""A function of one int8 value becomes a GATHER from a table of its 256 results."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph, add_buffer

_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "CEIL": np.ceil,
    "COS": np.cos,
    "EXP": np.exp,
    "FLOOR": np.floor,
    "GELU": lambda x: x * (1 + np.vectorize(math.erf)(x / math.sqrt(2))) / 2,
    "LOG": np.log,
    "NEG": np.negative,
    "RELU_0_TO_1": lambda x: x.clip(0, 1),
    "RELU_N1_TO_1": lambda x: x.clip(-1, 1),
    "ROUND": np.round,
    "SIGN": np.sign,
    "SIN": np.sin,
    "SQRT": np.sqrt,
    "SQUARE": np.square,
}


def _approximate_gelu(x: np.ndarray) -> np.ndarray:
    return x * (1 + np.tanh(math.sqrt(2 / math.pi) * (x + 0.044715 * x**3))) / 2


def rewrite(graph: Graph, operator: Any) -> bool:
    function = _FUNCTIONS.get(graph.name_of(operator))
    if function is None or graph.type_of(operator.inputs[0]) != "int8":
        return False
    (source,), (output,) = operator.inputs, operator.outputs
    before, after = graph.levels_of(source), graph.levels_of(output)
    if before is None or after is None:
        return False
    if getattr(operator.builtinOptions, "approximate", False):
        function = _approximate_gelu
    with np.errstate(all="ignore"):  # Values outside the function's domain get the lowest code.
        values = function((np.arange(-128, 128) - before[1]) * before[0])
        codes = np.nan_to_num(np.round(values / after[0]) + after[1], nan=-128).clip(-128, 127)
    editor = Editor(graph, operator)
    table = graph.add_tensor_like(output, codes.shape)
    graph.tensors[table].buffer = add_buffer(graph.model, codes.astype(np.int8).tobytes())
    signed = editor.add("CAST", [source], editor.typed(source, "int32"))
    rows = editor.add("ADD", [signed, editor.integers([128])], graph.add_tensor_like(signed))
    editor.replace_follower(editor.add("GATHER", [table, rows], graph.add_tensor_like(output)))
    return True
