"""Gives the layers that will become our operator their shared codes, in a plain kernel."""

from collections.abc import Sequence

from fsnet_tf.export.custom.choice import CUSTOM, CustomLayer, stored_for_the_kernel
from fsnet_tf.export.forms.codes import Codes, Rounding
from fsnet_tf.export.forms.matching import Match, Summary
from fsnet_tf.export.forms.rewrite import expand
from fsnet_tf.export.forms.stored_layer import StoredLayer


def store_for_the_kernel(
    matches: Sequence[Match], bits: int, rounding: Rounding
) -> tuple[list[StoredLayer], dict[Summary, Codes], list[CustomLayer]]:
    """Rewrites the file in place. The matches may include plain layers."""

    def stored(summary: Summary, bits: int) -> StoredLayer:
        return stored_for_the_kernel(summary.name, summary.layout, bits)

    savings: dict[Summary, int] = {}
    for summary in (m.summary for m in matches if stored(m.summary, bits).bits == 4):
        saved = stored(summary, 8).bytes - stored(summary, 4).bytes
        savings[summary] = savings.get(summary, 0) + saved
    codes = rounding.codes_for(matches, savings)
    layers, custom = [], []
    for match in matches:
        summary, own = match.summary, codes[match.summary]
        layers.append(own.explain(stored(summary, own.bits if summary in savings else bits)))
        if layers[-1].stored_as == CUSTOM:
            expand(match, own)
            custom.append(CustomLayer(summary.layout, own.values, own.bits))
    return layers, codes, custom
