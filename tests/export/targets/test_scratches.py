"""The arena holds the scratch memory of CMSIS-NN, which tflite-micro's wheel does not have."""

import pytest
from keras import layers

import fsnet_tf as fs
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.scratches import Kernels, scratch_sizes
from reference import noise, sequential
from tflite_files import unpack

# What CMSIS-NN's own `get_buffer_size` functions answer for the DSP extension and for Helium.
ANSWERS = [
    ("CONV_2D", [112], [128]),
    ("DEPTHWISE_CONV_2D", [1000], [12400]),
    ("TRANSPOSE_CONV", [720, 720], [768, 720]),
    ("TRANSPOSE_CONV", [1080], [1080]),
    ("AVERAGE_POOL_2D", [20], []),
]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    model = sequential(
        layers.Conv2D(20, 3),
        layers.DepthwiseConv2D(5, padding="same"),
        layers.Conv2DTranspose(4, 3, 2, "same"),
        layers.Conv2DTranspose(5, 2, 3, "same"),
        layers.AveragePooling2D(2),
        shape=(4, 5, 3),
    )
    path = tmp_path_factory.mktemp("scratches") / "m.tflite"
    return fs.export_tflite(model, path, noise(2, 4, 5, 3), target="micro")


def test_each_operator_asks_for_what_cmsis_nn_does(result):
    graph = Graph.all_of(unpack(result.path))[0]
    kinds = Kernels.CMSIS_NN_DSP, Kernels.CMSIS_NN_HELIUM
    asked = [
        (graph.name_of(operator), *(scratch_sizes(graph, operator, kind) for kind in kinds))
        for operator in graph.operators
    ]
    assert asked == ANSWERS


def test_the_arena_holds_the_largest_of_them(result):
    assert 12400 + 2 * 120 + 1536 < result.arena_bytes <= 17 * 1024
