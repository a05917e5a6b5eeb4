"""Runs TFLite files, with the delegate that makes compact ones fast."""

from fsnet_tf.lite.delegate import delegate_path, instruction_sets
from fsnet_tf.lite.model import LiteModel, is_tflite

__all__ = ["LiteModel", "delegate_path", "instruction_sets", "is_tflite"]
