"""Gives the layers that will become our operator their shared codes, in a plain kernel."""

from collections.abc import Sequence

import numpy as np

from fsnet_tf.export.custom.choice import CUSTOM, CustomLayer, stored_for_the_kernel
from fsnet_tf.export.forms.folding import fold_gains, real_bias
from fsnet_tf.export.forms.matching import Match
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.networks.quantization import symmetric_codes
from fsnet_tf.summary.four_bits import four_bit_codes


def store_for_the_kernel(
    matches: Sequence[Match], bits: int
) -> tuple[list[StoredLayer], list[CustomLayer]]:
    """Rewrites the file in place. The matches may include plain layers."""
    layers = [stored_for_the_kernel(m.summary.name, m.summary.layout, bits) for m in matches]
    pairs = zip(matches, layers, strict=True)
    return layers, [_share(match, x.bits) for match, x in pairs if x.stored_as == CUSTOM]


def _share(match: Match, bits: int) -> CustomLayer:
    graph, conv, summary = match.graph, match.conv, match.summary
    codes, steps = (
        four_bit_codes(summary.by_step()) if bits == 4 else symmetric_codes(summary.values)
    )
    codes = codes.ravel().astype(np.int8)
    scales = graph.scales(conv.inputs[0]), graph.scales(conv.outputs[0])
    filters = fold_gains(match.gains * steps, real_bias(graph, conv), *scales)
    kernel = summary.layout.read_filters(codes) * filters.signs[:, None]
    conv.inputs = [
        conv.inputs[0],
        graph.add_constant(kernel.reshape(graph.shape_of(conv.inputs[1])), filters.scales),
        graph.add_constant(filters.bias, filters.bias_scales),
    ]
    return CustomLayer(summary.layout, codes, bits)
