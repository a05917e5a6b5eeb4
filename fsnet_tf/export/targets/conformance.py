"""Holds a file's operators to what a runtime has, and rewrites those that it lacks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fsnet_tf.export.editing import drop_unused_codes
from fsnet_tf.export.graph import Graph


@dataclass(frozen=True)
class Runtime:
    """What runs a file.

    Attributes:
        name: for messages.
        fault: says what the runtime lacks for an operator, as "no TILE", or returns None.
        rewrites: each replaces an operator of the kind that it knows, and says whether it did.
    """

    name: str
    fault: Callable[[Graph, Any], str | None] = field(repr=False)
    rewrites: Sequence[Callable[[Graph, Any], bool]] = field(repr=False)


@dataclass(frozen=True)
class Fault:
    graph: Graph
    operator: Any
    lack: str


def conform(file: Any, runtime: Runtime) -> list[Fault]:
    """Rewrites the file in place, and returns the faults that no rewrite mends."""
    while any(_mend(fault, runtime) for fault in _faults(file, runtime)):
        pass
    drop_unused_codes(file)
    return list(_faults(file, runtime))


def builds_a_kernel(fault: Fault) -> bool:
    """Whether the operator works on constants alone, as in the compact form's chains."""
    graph, known = fault.graph, set[int]()
    for operator in graph.operators:
        if all(i < 0 or i in known or graph.is_constant(i) for i in operator.inputs):
            known.update(operator.outputs)
    return known.issuperset(fault.operator.outputs)


def _faults(file: Any, runtime: Runtime) -> Iterator[Fault]:
    for graph in Graph.all_of(file):
        for operator in graph.operators:
            if lack := runtime.fault(graph, operator):
                yield Fault(graph, operator, lack)


def _mend(fault: Fault, runtime: Runtime) -> bool:
    return any(rewrite(fault.graph, fault.operator) for rewrite in runtime.rewrites)
