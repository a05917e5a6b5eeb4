"""The demo's sample, and readers of arrays and pictures."""

from fsnet_tf.data.arrays import read_images
from fsnet_tf.data.pictures import read_picture
from fsnet_tf.data.sample import Sample, fashion_mnist_sample

__all__ = ["Sample", "fashion_mnist_sample", "read_images", "read_picture"]
