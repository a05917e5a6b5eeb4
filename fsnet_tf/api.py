"""The package's public names. Importing them registers every layer and loss with Keras."""

import keras

if keras.backend.backend() != "tensorflow":
    raise ImportError(
        "fsnet_tf needs Keras's TensorFlow backend: set KERAS_BACKEND=tensorflow. "
        f"Received: backend={keras.backend.backend()}"
    )

from fsnet_lite.support.errors import FSNetWarning
from fsnet_tf import (
    comparison,
    compression,
    data,
    detection,
    export,
    lite,
    models,
    ops,
    search,
    training,
)
from fsnet_tf.compression import compress, distill, quantization_aware, round_locations
from fsnet_tf.detection.detector import Detector
from fsnet_tf.export import export_tflite
from fsnet_tf.layers import BatchNormalization, DFSConv2D, FS3DConv2D, FSConv1D, FSConv2D, FSDense
from fsnet_tf.networks.described import describe, description_of
from fsnet_tf.networks.expansion import expand
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.plotting import plot
from fsnet_tf.networks.quantization import quantize
from fsnet_tf.networks.reporting import report
from fsnet_tf.support.muon import Muon

__all__ = [
    "BatchNormalization",
    "DFSConv2D",
    "Detector",
    "FS3DConv2D",
    "FSConv1D",
    "FSConv2D",
    "FSDense",
    "FSNetWarning",
    "Muon",
    "comparison",
    "compress",
    "compression",
    "data",
    "describe",
    "description_of",
    "detection",
    "distill",
    "expand",
    "export",
    "export_tflite",
    "lite",
    "load_model",
    "models",
    "ops",
    "plot",
    "quantization_aware",
    "quantize",
    "report",
    "round_locations",
    "search",
    "training",
]
