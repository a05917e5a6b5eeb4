"""Gives each FS layer's convolution the shared codes, compact or expanded."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.folding import Folded, fold_gains, real_bias
from fsnet_tf.export.forms.gather_plan import GatherPlan, plan_gather
from fsnet_tf.export.forms.matching import Match
from fsnet_tf.export.graph import Graph
from fsnet_tf.networks.quantization import symmetric_codes

# Codes pass through GATHER and MUL unscaled. The scales belong to the finished kernel.
_UNSCALED = (1.0,)


def rewrite(matches: Sequence[Match], form: str) -> list[Match]:
    """Rewrites the convolutions in place, and returns those that now gather."""
    layers = Counter(match.summary.layout for match in matches)
    plans = {layout: plan_gather(layout, count) for layout, count in layers.items()}
    indices: dict[tuple[Graph, GatherPlan], int] = {}
    gathering = []
    for match in matches:
        graph, (codes, step) = match.graph, symmetric_codes(match.summary.values)
        codes = codes.astype(np.int8)
        scales = graph.scales(match.conv.inputs[0]), graph.scales(match.conv.outputs[0])
        filters = fold_gains(match.gains * step, real_bias(graph, match.conv), *scales)
        plan = plans[match.summary.layout] if form == "compact" else None
        if plan is None:
            kernel = graph.add_constant(_expanded_codes(match, codes, filters), filters.scales)
            bias = graph.add_constant(filters.bias, filters.bias_scales)
        else:
            if (graph, plan) not in indices:
                indices[graph, plan] = _add_index(match, plan)
            kernel = _add_gather(match, codes, filters, plan, indices[graph, plan])
            # The bias's scales are the input's times the kernel's. Only delegates that need a
            # constant kernel read them, so this form leaves them out.
            bias = graph.add_constant(filters.bias)
            gathering.append(match)
        match.conv.inputs = [match.conv.inputs[0], kernel, bias]
    return gathering


def _expanded_codes(match: Match, codes: np.ndarray, filters: Folded) -> np.ndarray:
    codes = match.summary.layout.read_filters(codes) * filters.signs[:, None]
    return codes.reshape(match.summary.file_shape)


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
