"""Lets our operator do the work of a PAD or a RESHAPE beside it, each of which costs a copy."""

from typing import Any

import numpy as np

from fsnet_lite.runtime.custom_operator import with_four_axes
from fsnet_tf.export.custom.operators import change_options, options_of, ours_in
from fsnet_tf.export.graph import Graph

_RESHAPES = ("EXPAND_DIMS", "RESHAPE", "SQUEEZE")
_LARGEST_MARGIN = 2**16 - 1


def absorb(graph: Graph) -> None:
    for operator in ours_in(graph):
        while _absorb_the_producer(graph, operator):
            pass
        _absorb_the_reader(graph, operator)


def _absorb_the_producer(graph: Graph, operator: Any) -> bool:
    images, summary = operator.inputs
    producer = graph.producer_of(images)
    if producer is None:
        return False
    if not (_only_adds_or_drops_ones(graph, producer) or _took_padding(graph, operator, producer)):
        return False
    operator.inputs = [producer.inputs[0], summary]
    if not graph.readers_of(images) and images not in graph.subgraph.outputs:
        graph.subgraph.operators.remove(producer)
    return True


def _absorb_the_reader(graph: Graph, operator: Any) -> None:
    (output,) = operator.outputs
    readers = graph.readers_of(output)
    is_private = len(readers) == 1 and output not in graph.subgraph.outputs
    if is_private and _only_adds_or_drops_ones(graph, readers[0]):
        operator.outputs = list(readers[0].outputs)
        graph.subgraph.operators.remove(readers[0])


def _only_adds_or_drops_ones(graph: Graph, operator: Any) -> bool:
    if graph.name_of(operator) not in _RESHAPES or not _keeps_the_levels(graph, operator):
        return False
    before, after = graph.shape_of(operator.inputs[0]), graph.shape_of(operator.outputs[0])
    return bool(before and after) and with_four_axes(before) == with_four_axes(after)


def _took_padding(graph: Graph, operator: Any, pad: Any) -> bool:
    margins = graph.values(pad.inputs[1]) if graph.name_of(pad) == "PAD" else None
    if margins is None or not _keeps_the_levels(graph, pad):
        return False
    margins, window = np.pad(margins, ((4 - len(margins), 0), (0, 0))), options_of(operator).window
    before, after = (margins[1:3].T + np.array([window.before, window.after])).tolist()
    if margins[[0, 3]].any() or max(*before, *after) > _LARGEST_MARGIN:
        return False
    change_options(operator, window=window._replace(before=tuple(before), after=tuple(after)))
    return True


def _keeps_the_levels(graph: Graph, operator: Any) -> bool:
    return graph.levels_of(operator.inputs[0]) == graph.levels_of(operator.outputs[0])
