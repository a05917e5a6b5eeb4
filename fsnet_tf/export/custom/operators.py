"""Finds our operators in a graph, and reads and changes their options."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsnet_lite.runtime.custom_operator import NAME, Options
from fsnet_tf.export.graph import Graph


def is_ours(graph: Graph, operator: Any) -> bool:
    return bool(graph.model.operatorCodes[operator.opcodeIndex].customCode == NAME.encode())


def ours_in(graph: Graph) -> list[Any]:
    return [operator for operator in graph.operators if is_ours(graph, operator)]


def options_of(operator: Any) -> Options:
    return Options.decode(bytes(operator.customOptions))


def change_options(operator: Any, **changes: Any) -> None:
    changed = replace(options_of(operator), **changes)
    operator.customOptions = np.frombuffer(changed.encode(), np.uint8)
