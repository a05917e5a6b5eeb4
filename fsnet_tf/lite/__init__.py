"""Runs TFLite files."""

from fsnet_tf.lite.model import LiteModel

__all__ = ["LiteModel"]
