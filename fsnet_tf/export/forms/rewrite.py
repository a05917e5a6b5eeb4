"""Gives each FS layer's convolution the shared codes, compact or expanded."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.codes import Codes
from fsnet_tf.export.forms.folding import Folded, fold_gains, real_bias
from fsnet_tf.export.forms.gather_plan import GatherPlan, plan_gather
from fsnet_tf.export.forms.matching import Match, Summary
from fsnet_tf.export.graph import Graph

# Codes pass through GATHER and MUL unscaled. The scales belong to the finished kernel.
_UNSCALED = (1.0,)


def expand(match: Match, codes: Codes) -> None:
    """Keeps the operator, and gives it a constant kernel of these codes."""
    graph, filters = match.graph, _folded(match, codes)
    kernel = match.summary.layout.read_filters(codes.values) * filters.signs[:, None]
    match.conv.inputs = [
        match.conv.inputs[0],
        graph.add_constant(kernel.reshape(graph.shape_of(match.conv.inputs[1])), filters.scales),
        graph.add_constant(filters.bias, filters.bias_scales),
    ]


def gather_plans(matches: Sequence[Match]) -> dict[Match, GatherPlan]:
    """Leaves out the layers that are smaller as they are."""
    layers = Counter(match.summary.layout for match in matches)
    plans = {layout: plan_gather(layout, count) for layout, count in layers.items()}
    return {match: plan for match in matches if (plan := plans[match.summary.layout])}


def gather(plans: Mapping[Match, GatherPlan], codes: Mapping[Summary, Codes]) -> None:
    """Has each convolution build its kernel from its summary. It keeps its bias."""
    indices: dict[tuple[Graph, GatherPlan], int] = {}
    for match, plan in plans.items():
        graph, own = match.graph, codes[match.summary]
        filters = _folded(match, own)
        if (graph, plan) not in indices:
            indices[graph, plan] = _add_index(match, plan)
        kernel = _add_gather(match, own.values, filters, plan, indices[graph, plan])
        # The bias's scales are the input's times the kernel's. Only delegates that need a
        # constant kernel read them, so this form leaves them out.
        match.conv.inputs = [match.conv.inputs[0], kernel, graph.add_constant(filters.bias)]


def _folded(match: Match, codes: Codes) -> Folded:
    graph, conv = match.graph, match.conv
    scales = graph.scales(conv.inputs[0]), graph.scales(conv.outputs[0])
    return fold_gains(match.gains * codes.steps, real_bias(graph, conv), *scales)


def _add_index(match: Match, plan: GatherPlan) -> int:
    graph = match.graph
    starts = graph.add_constant(plan.starts)
    if plan.steps is None:
        return starts
    index = graph.add_tensor(np.broadcast_shapes(plan.starts.shape, plan.steps.shape), np.int32)
    return Editor(graph, match.conv).add("ADD", [starts, graph.add_constant(plan.steps)], index)


def _add_gather(
    match: Match, codes: np.ndarray, filters: Folded, plan: GatherPlan, index: int
) -> int:
    """Adds GATHER, then MUL by the signs and RESHAPE where needed, and returns the kernel."""
    graph, kernel_shape = match.graph, match.summary.file_shape
    editor = Editor(graph, match.conv)
    padded = np.resize(codes, plan.padded_length)
    pieces = padded.reshape(-1, plan.piece) if plan.piece > 1 else padded
    operands = [graph.add_constant(pieces, _UNSCALED), index]
    shape = (*graph.tensors[index].shape, *pieces.shape[1:])
    kernel = graph.add_tensor(kernel_shape, np.int8, filters.scales)
    signed = (filters.signs != 1).any()
    if shape == kernel_shape and not signed:
        return editor.add("GATHER", operands, kernel)

    def add_step(name: str, inputs: Sequence[int]) -> int:
        return editor.add(name, inputs, graph.add_tensor(shape, np.int8, _UNSCALED))

    taken = add_step("GATHER", operands)
    if signed:
        signs = graph.add_constant(filters.signs.reshape(-1, 1, 1, 1), _UNSCALED)
        taken = add_step("MUL", [taken, signs])
    # Also after MUL, whose own output can't have a scale for each filter.
    return editor.reshape(taken, kernel_shape, kernel)
