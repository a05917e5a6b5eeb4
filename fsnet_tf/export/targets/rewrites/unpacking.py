"""A product with 4-bit weights becomes one with 8-bit weights, which the file unpacks itself.

In WebAssembly XNNPACK has only a scalar kernel for int4. It has vector ones for the int8 sums
that split a byte, and for BATCH_MATMUL, its one int8 product whose weights need not be constant.
It folds none of them, so the weights are unpacked in every run.
"""

import math
from typing import Any

import numpy as np

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.factored.costs import LEAST_PIXELS_TO_UNPACK, added_in_browsers
from fsnet_tf.export.graph import Graph

_LEVELS = 16


def gains(graph: Graph, operator: Any) -> bool:
    return _is_packed(graph, operator) and _pixels(graph, operator) >= LEAST_PIXELS_TO_UNPACK


def slowdown(graph: Graph) -> float:
    """Estimates the time of a file that is not yet rewritten, over its time at 8 bits."""
    plain, added = 1, 0
    for operator in graph.operators:
        if graph.name_of(operator) in ("CONV_2D", "FULLY_CONNECTED"):
            pixels, weights = (
                _pixels(graph, operator),
                math.prod(graph.shape_of(operator.inputs[1])),
            )
            plain += pixels * weights
            added += added_in_browsers(pixels, weights) * _is_packed(graph, operator)
    return 1 + added / plain


def rewrite(graph: Graph, operator: Any) -> bool:
    """Rewrites the other products with these weights too."""
    if not gains(graph, operator):
        return False
    products = graph.readers_of(operator.inputs[1])
    columns = _unpacked(Editor(graph, products[0]), operator.inputs[1])
    for product in products:
        Editor(graph, product).add("BATCH_MATMUL", [product.inputs[0], columns], *product.outputs)
        graph.subgraph.operators.remove(product)
    return True


def _is_packed(graph: Graph, operator: Any) -> bool:
    is_product = graph.name_of(operator) == "FULLY_CONNECTED"
    return is_product and graph.type_of(operator.inputs[1]) == "int4"


def _pixels(graph: Graph, product: Any) -> int:
    return math.prod(graph.shape_of(product.outputs[0])[:-1])


def _unpacked(editor: Editor, packed: int) -> int:
    """Returns the rows as columns. A byte is `16 * left + right`, from the halves of a row."""
    graph = editor.graph
    codes, (step,) = graph.packed_values(packed), graph.scales(packed)
    left, right = np.split(codes.T, 2)

    def half(scale: float) -> int:
        return graph.add_tensor(left.shape, np.int8, [scale])

    def scalar(value: float) -> int:
        return graph.add_constant(np.ones(1, np.int8), [value])

    zero = _LEVELS // 2
    pairs = graph.add_constant(_LEVELS * left + right + zero, [step], zero=zero)
    # With half a step more, no runtime's rounding meets a tie.
    coarse = editor.add("ADD", [pairs, scalar(step / 2)], half(_LEVELS * step))
    halves = [
        editor.add("MUL", [coarse, scalar(1 / _LEVELS)], half(step)),
        editor.add("SUB", [pairs, coarse], half(step)),
    ]
    return editor.concatenate(halves, axis=0)
