"""How `algorithm="auto"` chooses between the compiled op and the gather."""

import functools
import warnings

from fsnet_tf.errors import FSNetWarning, OpUnavailableError
from fsnet_tf.layout import SummaryLayout
from fsnet_tf.ops import library, tracing


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(f"{message} Until then FS layers gather, which is slower.", FSNetWarning, 2)


def fcfs_is_allowed() -> bool:
    """Whether the op may run here, and is there to run."""
    if not tracing.custom_op_is_safe():
        return False
    try:
        library.load()
    except OpUnavailableError as error:
        _warn_once(str(error))
        return False
    return True


@functools.cache
def fcfs_is_faster(
    layout: SummaryLayout, strides: tuple[int, int], dilations: tuple[int, int], groups: int
) -> bool:
    return True
