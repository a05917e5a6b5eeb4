"""Says which Keras layers a target can't run."""

from collections.abc import Sequence

import keras

from fsnet_tf.export.conversion.refusals import named
from fsnet_tf.export.conversion.scopes import Scopes, parts_of
from fsnet_tf.export.targets.conformance import Fault

_MOST_LISTED = 5


def explain(faults: Sequence[Fault], model: keras.Model, scopes: Scopes) -> str:
    """Returns a line for each layer, with what the runtime lacks for it."""
    own_parts = {part.name: part for part in parts_of(model)}  # Those of `scopes` are expanded.
    lacks: dict[str, dict[str, None]] = {}
    for fault in faults:
        graph = fault.graph
        outputs = list(graph.subgraph.outputs) if graph.subgraph is graph.model.subgraphs[0] else []
        part = scopes.layer_of(graph, fault.operator, outputs)
        lacks.setdefault(named(own_parts.get(part.name, part)), {})[fault.lack] = None
    lines = [f"  {layer}: {'; '.join(lack)}" for layer, lack in lacks.items()]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"  and {len(lines) - _MOST_LISTED} more layers"]
    return "\n".join(lines)
