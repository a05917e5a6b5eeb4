"""The operators that have a kernel and a bias."""

from typing import Any, NamedTuple

from fsnet_tf.export.graph import Graph


class Operands(NamedTuple):
    """Where each is among the operator's inputs, and the kernel's axis of filters."""

    data: int = 0
    kernel: int = 1
    bias: int = 2
    filter_axis: int = 0


_OPERANDS = {
    "CONV_2D": Operands(),
    "DEPTHWISE_CONV_2D": Operands(filter_axis=3),
    "FULLY_CONNECTED": Operands(),
    "TRANSPOSE_CONV": Operands(data=2, bias=3),
}


def operands_at(graph: Graph, operator: Any) -> Operands | None:
    return _OPERANDS.get(graph.name_of(operator))


def _constant_operands(graph: Graph, operator: Any) -> Operands | None:
    """Returns None unless the operator's kernel, and any bias, are constants."""
    operands = operands_at(graph, operator)
    if operands is None or not graph.is_constant(operator.inputs[operands.kernel]):
        return None
    bias = bias_of(operator, operands)
    return operands if bias is None or graph.is_constant(bias) else None


def bias_of(operator: Any, operands: Operands) -> int | None:
    has_one = len(operator.inputs) > operands.bias and operator.inputs[operands.bias] >= 0
    return int(operator.inputs[operands.bias]) if has_one else None


def weighted_operators(graph: Graph) -> dict[Any, Operands]:
    """In the order in which they run."""
    found = ((operator, _constant_operands(graph, operator)) for operator in graph.operators)
    return {operator: operands for operator, operands in found if operands}
