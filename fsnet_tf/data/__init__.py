"""Data for the demo and for calibration."""

from fsnet_tf.data.arrays import read_images
from fsnet_tf.data.sample import Sample, fashion_mnist_sample

__all__ = ["Sample", "fashion_mnist_sample", "read_images"]
