import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st

from fsnet_tf import FSConv2D
from reference import assert_close, kernel_of, noise, sequential


@settings(max_examples=60)
@given(
    st.integers(1, 20),
    st.integers(1, 20),
    st.tuples(st.integers(1, 4), st.integers(1, 4)),
    st.sampled_from([1, 1.5, 2, 3.7, 4, 16, 1000]),
    st.sampled_from(["aligned", "paper"]),
)
def test_the_kernel_is_read_from_the_summary(channels, filters, size, ratio, layout):
    layer = FSConv2D(filters, size, ratio=ratio, layout=layout)
    layer.build((None, 8, 8, channels))
    summary = layer.filter_summary.numpy()
    expected = kernel_of(summary, layer.filter_stride, (*size, channels, filters))
    np.testing.assert_array_equal(layer.kernel, expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"padding": "SAME", "strides": (2, 3), "activation": "relu"},
        {"padding": "same", "dilation_rate": (2, 1), "activation": "tanh"},
        {"groups": 3, "use_bias": False},
        pytest.param(
            {"data_format": "channels_first", "padding": "same", "activation": "softmax"},
            marks=pytest.mark.newest_keras,
        ),
    ],
    ids=str,
)
@pytest.mark.parametrize("layout", ["aligned", "paper"])
def test_computes_and_learns_as_conv2d_does(options, layout, algorithm):
    x = tf.constant(noise(2, 9, 10, 12))
    options = {"bias_initializer": "random_normal", **options}
    ours = FSConv2D(18, (3, 2), layout=layout, algorithm=algorithm, **options)
    stock = keras.layers.Conv2D(18, (3, 2), **options)
    ours.build(x.shape)
    stock.build(x.shape)
    places = kernel_of(range(ours.filter_summary.shape[0]), ours.filter_stride, stock.kernel.shape)
    stock.set_weights([ours.filter_summary.numpy()[places], *ours.get_weights()[1:]])
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(x)
        y, expected = ours(x), stock(x)
    assert_close(y, expected)
    assert ours.compute_output_shape(x.shape) == expected.shape

    dy = tf.constant(noise(*y.shape, seed=1))
    dx, dsummary = tape.gradient(y, [x, ours.filter_summary], dy)
    stock_dx, dkernel = tape.gradient(expected, [x, stock.kernel], dy)
    assert_close(dx, stock_dx, 1e-4)
    assert_close(dsummary, np.bincount(places.ravel(), np.ravel(dkernel), len(dsummary)), 1e-4)


def test_the_summary_comes_first_and_the_kernel_is_read_only():
    layer = FSConv2D(8, 3)
    with pytest.raises(AttributeError, match="Build the layer"):
        _ = layer.kernel
    layer.build((None, 8, 8, 4))
    assert [w.name for w in layer.weights] == ["filter_summary", "bias"]
    with pytest.raises(AttributeError):
        layer.kernel = noise(3, 3, 4, 8)


def test_initializers_see_the_fans_of_the_kernel():
    layer = FSConv2D(128, 3, kernel_initializer="he_normal")
    layer.build((None, 8, 8, 64))
    assert layer.filter_summary.numpy().std() == pytest.approx((2 / (9 * 64)) ** 0.5, rel=0.03)


def test_regularizers_and_constraints_apply_to_the_summary(algorithm):
    layer = FSConv2D(
        8, 3, kernel_regularizer="l2", kernel_constraint="non_neg", algorithm=algorithm
    )
    model = sequential(layer)
    assert_close(model.losses, [0.01 * np.square(layer.filter_summary.numpy()).sum()])
    model.compile("sgd", "mse")
    model.train_on_batch(noise(2, 8, 8, 16), noise(2, 6, 6, 8))
    assert layer.filter_summary.numpy().min() == 0


@pytest.mark.parametrize(
    ("algorithm", "policy", "jit_compile", "options"),
    [
        ("auto", "float32", False, {}),
        ("auto", "float32", True, {}),
        ("auto", "float32", False, {"groups": 2}),
        ("auto", "float32", False, {"dilation_rate": 2}),
        ("auto", "mixed_float16", False, {}),
        pytest.param("auto", "mixed_bfloat16", True, {}, marks=pytest.mark.slow),
        ("auto", "float64", False, {}),
        ("fcfs", "mixed_bfloat16", False, {}),
        ("gather", "float32", False, {}),
    ],
    ids=str,
)
def test_fit_learns_a_teacher(algorithm, policy, jit_compile, options):
    x = noise(66, 6, 6, 8)
    y = FSConv2D(8, 3, padding="same", **options)(x).numpy()
    layer = FSConv2D(8, 3, padding="same", algorithm=algorithm, dtype=policy, **options)
    model = sequential(layer, shape=(None, None, 8))
    model.compile(keras.optimizers.Adam(0.02), "mse", jit_compile=jit_compile)
    losses = model.fit(x, y, batch_size=8, epochs=5, verbose=0).history["loss"]
    assert losses[-1] < losses[0] / 10
    assert model(x).dtype == keras.DTypePolicy(policy).compute_dtype


def test_one_trace_serves_any_batch_and_image_size(algorithm):
    layer = FSConv2D(8, 3, strides=2, algorithm=algorithm)
    layer.build((None, None, None, 4))
    function = tf.function(
        lambda x: layer(x), input_signature=[tf.TensorSpec((None, None, None, 4))]
    )
    for x in (noise(1, 3, 9, 4), noise(3, 12, 5, 4)):
        assert_close(function(x), tf.nn.conv2d(x, layer.kernel, 2, "VALID"))


@pytest.mark.parametrize("layout", ["aligned", "paper"])
def test_no_index_is_near_the_kernels_size(layout):
    layer = FSConv2D(64, 3, layout=layout, algorithm="gather")
    layer.build((1, 8, 8, 64))
    graph = tf.function(lambda x: layer(x)).get_concrete_function(tf.zeros((1, 8, 8, 64))).graph
    assert "GatherV2" in {op.type for op in graph.get_operations()}
    integers = [t for op in graph.get_operations() for t in op.outputs if t.dtype.is_integer]
    assert max(t.shape.num_elements() for t in integers) <= 64 * 5


@pytest.mark.parametrize(
    "bad",
    [
        *({"ratio": r} for r in (0.5, 0, -4, float("nan"), float("inf"), "4", None, True)),
        {"layout": "diagonal"},
        {"algorithm": "fast"},
        {"filters": 0},
        {"kernel_size": (3, 3, 3)},
        {"strides": 0},
        {"padding": "causal"},
        {"data_format": "nhwc"},
        {"groups": 3},
        {"strides": 2, "dilation_rate": 2},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"Received: {next(iter(bad))}="):
        FSConv2D(**{"filters": 8, "kernel_size": 3} | bad)


@pytest.mark.parametrize("shape", [(1, 8, 8, None), (1, 8, 8, 3), (1, 2, 8, 4), (8, 8, 4)])
def test_a_bad_input_shape_is_named(shape):
    with pytest.raises(ValueError, match="input_shape="):
        FSConv2D(8, 3, groups=2).build(shape)


def test_fcfs_refuses_to_lose_precision():
    with pytest.raises(ValueError, match="float64"):
        FSConv2D(8, 3, algorithm="fcfs", dtype="float64")(noise(1, 4, 4, 4))
