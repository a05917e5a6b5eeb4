"""A product with 4-bit weights becomes one with 8-bit weights, which the file unpacks itself.

In WebAssembly XNNPACK has only a scalar kernel for int4. It has vector ones for the int8 sums
that split a byte, and for BATCH_MATMUL, its one int8 product whose weights need not be constant.
"""

from typing import Any

import numpy as np

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph

_LEVELS = 16


def has_packed_weights(graph: Graph, operator: Any) -> bool:
    is_product = graph.name_of(operator) == "FULLY_CONNECTED"
    return is_product and graph.type_of(operator.inputs[1]) == "int4"


def rewrite(graph: Graph, operator: Any) -> bool:
    """Rewrites the other products with these weights too."""
    if not has_packed_weights(graph, operator):
        return False
    products = graph.readers_of(operator.inputs[1])
    rows = _unpacked(Editor(graph, products[0]), operator.inputs[1])
    for product in products:
        operands = [product.inputs[0], rows]
        Editor(graph, product).add("BATCH_MATMUL", operands, product.outputs[0], adjY=True)
        graph.subgraph.operators.remove(product)
    return True


def _unpacked(editor: Editor, packed: int) -> int:
    """A byte stands for `16 * left + right`: one weight from each half of a row."""
    graph = editor.graph
    codes, (step,) = graph.packed_values(packed), graph.scales(packed)
    left, right = np.split(codes, 2, axis=1)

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
    return editor.concatenate(halves, axis=1)
