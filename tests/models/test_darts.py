import math

import keras
import numpy as np
import pytest
import tensorflow as tf

import fsnet_tf as fs
from fsnet_tf.models.cells import operate
from fsnet_tf.models.genotype import OPERATIONS
from fsnet_tf.models.parts import Parts
from reference import assert_close, noise


def trainable(model):
    return sum(math.prod(weight.shape) for weight in model.trainable_weights)


@pytest.mark.thorough
@pytest.mark.slow
def test_the_published_cells_have_their_size_and_dfs_saves_two_fifths():
    shared = fs.models.darts()
    assert trainable(fs.models.darts(ratio=None)) == 3_349_342
    assert trainable(shared) < 0.6 * 3_349_342
    kinds = {(type(x), x.kernel_size) for x in shared.layers if hasattr(x, "filters")}
    assert kinds == {(keras.layers.Conv2D, (3, 3)), (fs.DFSConv2D, (1, 1))}


@pytest.mark.slow
def test_every_operation_runs_at_both_strides_on_odd_sizes_and_exports(tmp_path):
    edges = [(operation, index % 2) for index, operation in enumerate(OPERATIONS)]
    model = fs.models.darts(
        {"normal": edges, "reduce": edges}, input_shape=(9, 11, 3), classes=5, channels=4, cells=3
    )
    model, x = fs.round_locations(model, verbose=False), noise(16, 9, 11, 3)
    result = fs.export_tflite(model, tmp_path / "darts.tflite", x)
    assert not result.to_dict()["float_operators"]
    assert_close(fs.lite.LiteModel(tmp_path / "darts.tflite").predict(x), model(x), 0.1)


def test_a_strided_dilated_convolution_is_every_second_pixel_of_the_unstrided_one():
    inputs, x = keras.Input((9, 9, 4)), noise(2, 9, 9, 4)
    whole, strided = (
        keras.Model(inputs, operate(Parts(None, "dfs"), "dil_conv_5x5", inputs, stride, "op"))
        for stride in (1, 2)
    )
    strided.set_weights(whole.get_weights())
    assert_close(strided(x), whole(x)[:, ::2, ::2])


def test_a_node_adds_the_states_that_its_edges_name():
    cell = [("max_pool_3x3", 1), ("skip_connect", 0), ("skip_connect", 2), ("avg_pool_3x3", 0)]
    genotype = {"normal": cell, "normal_concat": [3], "reduce": cell}
    model = fs.models.darts(genotype, input_shape=(8, 8, 3), channels=4, cells=3, ratio=None)
    names = ("cell1_input0_bn", "cell1_input1_bn", "cell1_state3")
    probe = keras.Model(model.input, [model.get_layer(name).output for name in names])
    first, second, node = probe(noise(2, 8, 8, 3))
    pooled = tf.nn.max_pool2d(second, 3, 1, "SAME") + tf.nn.avg_pool2d(first, 3, 1, "SAME")
    assert_close(node, pooled + first)


def test_too_few_cells_are_refused():
    with pytest.raises(ValueError, match="cells=2"):
        fs.models.darts(cells=2)


def test_network_in_network_reads_its_first_filters_from_one_small_summary():
    model = fs.models.nin(input_shape=(32, 32, 3), classes=10)
    first = model.layers[1]
    assert (first.filter_summary.shape, first.kernel.shape) == ((24, 8, 3), (5, 5, 3, 192))
    assert len(np.unique(first.kernel.numpy().reshape(-1, 192), axis=1).T) == 192
    assert model(noise(2, 32, 32, 3)).shape == (2, 10)
    dense = fs.models.nin(input_shape=(32, 32, 3), classes=10, ratio=None)
    # The published 966,986 has a bias for each of 1,408 channels, where batch norm has two weights.
    assert trainable(dense) == 966_986 + 1_408
