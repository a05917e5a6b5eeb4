"""How `algorithm="auto"` chooses between the compiled op and the gather."""

import functools
import math
import warnings

from fsnet_lite.support.errors import FSNetWarning, OpUnavailableError
from fsnet_tf.ops import library, onednn, tracing
from fsnet_tf.summary.layout import SummaryLayout

# In multiply-adds. `fsnet bench --suite auto` checks these.
_TAP_COST = 4
_PIXEL_COST = 200
_GATHERED_WEIGHT_COST = 250
_GATHER_CALL_COST = 1_000_000
_COPIED_VALUE_COST = 30  # Without oneDNN, TensorFlow copies each patch of the input.
_MARGIN = 0.9
_STOCK_GRADIENTS_SLOWDOWN = 1.6
# A layer of so few channels is a network's first, and computes no gradient for its input.
_PICTURE_CHANNELS = 4
# For sizes that are unknown while tracing. Large sizes favour the gather, the safe side.
_USUAL_BATCH = 32
_USUAL_SIZE = 224


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(f"{message} Until then FS layers gather, which is slower.", FSNetWarning, 2)


def fcfs_is_allowed() -> bool:
    """Whether the op may run here, and is there to run."""
    if not tracing.runs_only_on_this_cpu():
        return False
    try:
        library.load()
    except OpUnavailableError as error:
        _warn_once(str(error))
        return False
    return True


def fcfs_is_faster(
    layout: SummaryLayout,
    strides: tuple[int, int],
    dilations: tuple[int, int],
    groups: int,
    output_shape: tuple[int | None, ...],
) -> bool:
    """Compares estimated costs. Timing both would make results vary by run."""
    if groups > 1:
        return True  # Keras runs grouped convolutions through XLA, which is slow on a CPU.
    if layout.taps == 1 and max(strides) > 1:
        return True  # TensorFlow's matrix product serves only a 1x1 layer of stride 1.
    is_default = layout.kernel_size == (3, 3) and layout.filter_stride == 2 * layout.channels
    if is_default and strides == dilations == (1, 1):
        return True  # The op sums its taps while it multiplies.

    batch, *sizes = output_shape
    pixels = (batch or _USUAL_BATCH) * math.prod(size or _USUAL_SIZE for size in sizes)
    pixels //= layout.filters
    fcfs, gather = pixels * _fcfs_cost(layout, strides, dilations), _gather_cost(layout, pixels)
    if tracing.gradients_are_recorded() and layout.channels > _PICTURE_CHANNELS:
        return fcfs <= _STOCK_GRADIENTS_SLOWDOWN * gather
    return fcfs + pixels * _PIXEL_COST <= _MARGIN * gather


@functools.lru_cache(maxsize=1024)
def _fcfs_cost(layout: SummaryLayout, strides: tuple[int, int], dilations: tuple[int, int]) -> int:
    """For one pixel."""
    products = layout.rows(strides, dilations) * layout.channels
    return products + _TAP_COST * layout.taps * layout.filters


def _gather_cost(layout: SummaryLayout, pixels: int) -> int:
    weights = layout.filters * layout.filter_size
    cost = (pixels + _GATHERED_WEIGHT_COST) * weights + _GATHER_CALL_COST
    if layout.taps > 1 and not onednn.is_on():
        cost += pixels * layout.filter_size * _COPIED_VALUE_COST
    return cost
