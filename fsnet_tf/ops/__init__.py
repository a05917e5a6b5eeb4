"""The compiled fast convolution, FCFS. Its library loads at the first call."""

from fsnet_lite.support.errors import OpUnavailableError
from fsnet_tf.ops import onednn_guards
from fsnet_tf.ops.fcfs import fcfs_conv2d
from fsnet_tf.ops.library import build, build_cuda, instruction_set, instruction_sets

__all__ = [
    "OpUnavailableError",
    "build",
    "build_cuda",
    "fcfs_conv2d",
    "instruction_set",
    "instruction_sets",
]

onednn_guards.install()
