"""Warns when `tf.lite.TFLiteConverter` is about to store an FS layer's whole kernel.

The converter tells a layer nothing, so this looks for its modules among the callers.
`tests/layers/test_plain_converter.py` fails if that stops working.
"""

import traceback
import warnings

import tensorflow as tf

from fsnet_lite.support.errors import FSNetWarning


@tf.autograph.experimental.do_not_convert
def warn_if_converting() -> None:
    if tf.executing_eagerly():
        return
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    if any(module.startswith("tensorflow.lite.") for module in modules):
        warnings.warn(
            "TFLiteConverter stores each FS layer's whole kernel, so this file will be as large "
            "as a dense network's. For a small file, use `fsnet_tf.export_tflite`.",
            FSNetWarning,
            stacklevel=1,  # From one place, so that Python shows it once and not for each layer.
        )
