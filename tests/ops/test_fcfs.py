import numpy as np
import pytest
import tensorflow as tf
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fsnet_tf import ops
from fsnet_tf.ops import fcfs_conv2d, library
from reference import assert_close, kernel_of, noise


def pairs(least, most):
    return st.tuples(st.integers(least, most), st.integers(least, most))


@st.composite
def convolutions(draw):
    groups, channels = draw(st.sampled_from([1, 1, 2, 3])), draw(st.integers(1, 19))
    filters = groups * draw(st.integers(1, 35) | st.sampled_from([16, 32]))
    stride = draw(st.integers(1, 150) | st.integers(1, 3).map(channels.__mul__))
    options = {
        "filters": filters,
        "kernel_size": draw(st.just((3, 3)) | pairs(1, 5)),
        "filter_stride": stride,
        "strides": draw(pairs(1, 3)),
        "dilations": draw(pairs(1, 3)),
        "padding": draw(st.sampled_from(["same", "valid"]) | st.tuples(pairs(0, 3), pairs(0, 3))),
        "groups": groups,
    }
    size = draw(pairs(1, 15))
    extents = (np.array(options["kernel_size"]) - 1) * options["dilations"] + 1
    assume(options["padding"] == "same" or all(size >= extents))
    length = draw(st.just(stride * filters) | st.integers(1, 999))
    return noise(draw(st.integers(1, 3)), *size, channels * groups), noise(length, seed=1), options


def stock(x, summary, filters, kernel_size, filter_stride, strides, dilations, padding, groups):
    """Dilates by zeros in the kernel, so that the stock gradient takes it too."""
    shape = (*kernel_size, x.shape[3] // groups, filters)
    extents = (np.array(kernel_size) - 1) * dilations + 1
    index = np.full((*extents, *shape[2:]), len(summary))
    index[:: dilations[0], :: dilations[1]] = kernel_of(range(len(summary)), filter_stride, shape)
    kernel = tf.gather(tf.concat([summary, [0]], 0), index)
    if not isinstance(padding, str):
        x, padding = tf.pad(x, [(0, 0), *padding, (0, 0)]), "valid"
    parts = zip(tf.split(x, groups, 3), tf.split(kernel, groups, 3), strict=True)
    return tf.concat([tf.nn.conv2d(a, k, strides, padding.upper()) for a, k in parts], 3)


@pytest.mark.parametrize("instruction_set", ops.instruction_sets())
@settings(max_examples=200)
@given(case=convolutions())
def test_agrees_with_the_stock_convolution(monkeypatch, instruction_set, case):
    monkeypatch.setenv("FSNET_ISA", instruction_set)
    x, summary, options = case
    assert_close(fcfs_conv2d(x, summary, **options), stock(x, summary, **options))


@settings(max_examples=60)
@given(convolutions())
def test_gradients_agree_with_the_stock_convolutions(case):
    x, summary, options = case
    operands = [tf.constant(v) for v in (x, summary, noise(options["filters"], seed=2))]
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(operands)
        ours = fcfs_conv2d(*operands[:2], bias=operands[2], relu=True, **options)
        theirs = tf.nn.relu(stock(*operands[:2], **options) + operands[2])
    dy = tf.constant(noise(*ours.shape, seed=3))
    for a, b in zip(*(tape.gradient(y, operands, dy) for y in (ours, theirs)), strict=True):
        assert_close(a, tf.convert_to_tensor(b), 1e-4)


def test_the_chosen_instruction_set_reaches_the_op(monkeypatch):
    monkeypatch.setenv("FSNET_ISA", "portable")
    function = tf.function(lambda x: fcfs_conv2d(x, tf.ones(64), 8, 3, 8, strides=2))
    graph = function.get_concrete_function(tf.TensorSpec((None, 9, None, 4))).graph
    (op,) = (op for op in graph.get_operations() if op.type == "FcfsConv2D")
    assert op.get_attr("instruction_set") == b"portable"
    assert op.outputs[0].shape.as_list() == [None, 4, None, 8]
    monkeypatch.setenv("FSNET_ISA", "mmx")
    with pytest.raises(ValueError, match="FSNET_ISA=mmx"):
        ops.instruction_set()


def test_takes_a_slice_that_is_not_aligned():
    x, summary = tf.constant(noise(3, 5, 5, 3)), tf.constant(noise(2, 49))
    expected = tf.nn.conv2d(x.numpy()[1:], kernel_of(summary[1], 6, (3, 3, 3, 8)), 1, "VALID")
    assert_close(fcfs_conv2d(x[1:], summary[1], 8, 3, 6), expected)


def test_an_empty_batch_gives_an_empty_output():
    assert fcfs_conv2d(tf.zeros((0, 5, 5, 4)), tf.ones(64), 8, 3, 8).shape == (0, 3, 3, 8)


def test_a_nan_reaches_only_its_own_outputs():
    x = noise(2, 6, 6, 8)
    x[0, 0, 0, 0] = np.nan
    nans = np.isnan(fcfs_conv2d(x, noise(160), 10, 3, 16, padding="same", relu=True))
    assert nans[0, :2, :2].all()
    assert nans.sum() == 4 * 10


GOOD = {
    "input": np.ones((1, 5, 5, 4), np.float32),
    "summary": np.ones(64, np.float32),
    "bias": [],
    "filters": 8,
    "filter_stride": 8,
    "groups": 1,
    "kernel_size": (3, 3),
    "strides": (1, 1),
    "dilations": (1, 1),
    "pad_same": False,
    "pad_before": (0, 0),
    "pad_after": (0, 0),
    "relu": False,
    "instruction_set": "",
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"input": noise(5, 5, 4)}, "rank 4"),
        ({"input": noise(1, 2, 5, 4)}, "smaller than the kernel"),
        ({"input": noise(1, 5, 5, 0)}, "input channels"),
        ({"summary": noise(8, 8)}, "rank 1"),
        ({"summary": noise(0)}, "summary's length"),
        ({"bias": [noise(7)]}, "one value for each filter"),
        ({"bias": [noise(8), noise(8)]}, "one bias"),
        ({"filters": 0}, "filters"),
        ({"filters": 2**30}, "too large"),
        ({"filter_stride": -1}, "filter_stride"),
        ({"filter_stride": 2**62}, "filter_stride"),
        ({"groups": 0}, "groups|channels"),
        ({"groups": 8}, "groups must divide"),
        ({"kernel_size": (3,)}, "kernel_size must have 2"),
        ({"kernel_size": (3, 0)}, "kernel_size"),
        ({"strides": (0, 1)}, "strides"),
        ({"dilations": (1, 2**31 - 1)}, "dilated kernel"),
        ({"pad_before": (-1, 0)}, "padding"),
        ({"pad_after": (2**30, 2**30)}, "more than 2"),
        ({"instruction_set": "mmx"}, "instruction_set"),
    ],
)
def test_the_op_itself_refuses_bad_operands(change, message):
    raw_op = library.load().ops.FcfsConv2D
    assert raw_op(**GOOD).shape == (1, 3, 3, 8)
    with pytest.raises(tf.errors.InvalidArgumentError, match=message):
        raw_op(**GOOD | change)


@pytest.mark.parametrize("padding", ["full", (1, 1), ((1, 1), (1,)), ((0.5, 1), (1, 1))])
def test_bad_padding_is_named(padding):
    with pytest.raises(ValueError, match="`padding`"):
        fcfs_conv2d(GOOD["input"], GOOD["summary"], 8, 3, 8, padding=padding)
