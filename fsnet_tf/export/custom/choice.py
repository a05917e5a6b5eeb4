"""Which layers become our operator, and with how many bits. It needs only their shapes."""

from dataclasses import dataclass

import numpy as np

from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.summary.layout import SummaryLayout

CUSTOM = "custom operator"

# Four bits save such layers few bytes, and cost them much accuracy.
_FEW_WEIGHTS, _MOST_PICTURE_CHANNELS = 1_000, 4
# An operator's tables and tensors, roughly, and what each of its filters adds to the weights.
_CUSTOM_BYTES, _BUILTIN_BYTES = (220, 9), (260, 8)


@dataclass(frozen=True, eq=False)
class CustomLayer:
    """A convolution whose kernel is the filters of these codes, each times -1, 0 or 1."""

    layout: SummaryLayout
    codes: np.ndarray
    bits: int


def stored_for_the_kernel(name: str, layout: SummaryLayout, bits: int) -> StoredLayer:
    """A plain kernel becomes our operator only for 4 bits, which it reads where they lie."""
    is_small = layout.length <= _FEW_WEIGHTS or layout.channels <= _MOST_PICTURE_CHANNELS
    shares, packed = layout.ratio > 1, bits == 4 and not is_small
    if bits == 4 and is_small:
        reason = "it has too few weights or channels for 4 bits"
    elif shares:
        reason = "it has a summary"
    else:
        reason = "that holds 4 bits" if packed else "it has no summary"
    if shares or packed:
        stored_as, weights = CUSTOM, layout.length // (2 if packed else 1)
    else:
        stored_as, weights = "whole", layout.filters * layout.filter_size
    fixed, each = _CUSTOM_BYTES if stored_as == CUSTOM else _BUILTIN_BYTES
    size = fixed + each * layout.filters + weights
    return StoredLayer(name, stored_as, 4 if packed else 8, size, None, reason)
