"""Networks built from FS layers. `ratio=None` builds the dense one; classifiers return logits."""

from fsnet_tf.models.resnets import resnet

__all__ = ["resnet"]
