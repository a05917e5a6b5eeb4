"""Speed, always as a ratio against the fastest peer in the same run."""

from fsnet_tf.benchmark.forms import compare_forms
from fsnet_tf.benchmark.runner import run_suite

__all__ = ["compare_forms", "run_suite"]
