"""Speed, always as a ratio against the fastest peer in the same run."""

from fsnet_tf.benchmark.runner import run_suite

__all__ = ["run_suite"]
