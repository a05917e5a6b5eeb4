"""FSDense and FSConv1D, against the stock layers with a kernel that NumPy reads."""

import inspect

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from keras import layers

import fsnet_tf as fs
from fsnet_tf.summary.layout import dense_layout
from reference import ROOT, assert_close, kernel_of, noise, sequential

STOCK = {fs.FSDense: layers.Dense, fs.FSConv1D: layers.Conv1D}
CASES = {
    "dense": (fs.FSDense, (3, 32), {"units": 16, "activation": "relu"}),
    "prime": (fs.FSDense, (3, 37), {"units": 11, "use_bias": False}),
    "few_units": (fs.FSDense, (3, 25), {"units": 2, "activation": "softmax"}),
    "few_inputs": (fs.FSDense, (3, 2), {"units": 9}),
    "rank_3": (fs.FSDense, (2, 5, 16), {"units": 8}),
    "rank_5": (fs.FSDense, (2, 1, 3, 2, 16), {"units": 8}),
    "valid": (fs.FSConv1D, (2, 9, 8), {"filters": 8, "kernel_size": 3, "activation": "relu"}),
    "pointwise": (fs.FSConv1D, (2, 9, 8), {"filters": 8, "kernel_size": [1]}),
    **{
        name: (fs.FSConv1D, (2, 10, 6), {"filters": 8, "kernel_size": 4, **options})
        for name, options in {
            "strided": {"padding": "same", "strides": 3},
            "causal": {"padding": "causal", "dilation_rate": 2},
            "causal_strided": {"padding": "causal", "strides": 2},
            "first_grouped": {"padding": "causal", "data_format": "channels_first", "groups": 2},
        }.items()
    },
}


def both():
    stack = fs.FSConv1D(16, 5, padding="causal", name="conv"), fs.FSDense(8, name="dense")
    return sequential(*stack, shape=(6, 8))


def values_and_gradients(layer, x):
    x = tf.constant(x)
    with tf.GradientTape() as tape:
        tape.watch(x)
        y = layer(x)
        loss = tf.reduce_sum(y * noise(*y.shape, seed=1))
    return [y, *tape.gradient(loss, [x, *layer.weights])]


@pytest.mark.parametrize(("ours", "stock"), STOCK.items())
@pytest.mark.newest_keras
def test_takes_the_stock_layers_arguments(ours, stock):
    def arguments(layer):
        parameters = inspect.signature(layer.__init__).parameters.values()
        return [(p.name, p.default) for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]

    assert arguments(ours) == arguments(stock)


@pytest.mark.parametrize("case", CASES)
def test_the_stock_layer_has_the_same_values_and_gradients(case, algorithm):
    kind, shape, options = CASES[case]
    ours = kind(**options, bias_initializer="random_normal", algorithm=algorithm)
    stock = STOCK[kind](**options)
    ours.build(shape)
    stock.build(shape)
    summary, kernel_shape = ours.filter_summary.numpy(), stock.kernel.shape
    places = kernel_of(np.arange(len(summary)), ours.filter_stride, (1, 1, *kernel_shape)[-4:])
    stock.set_weights([summary[places].reshape(kernel_shape), *ours.get_weights()[1:]])
    expected = values_and_gradients(stock, noise(*shape))
    expected[2] = np.bincount(places.ravel(), np.ravel(expected[2]), len(summary))
    for a, b in zip(values_and_gradients(ours, noise(*shape)), expected, strict=True):
        assert_close(a, b)
    assert ours.compute_output_shape(shape) == expected[0].shape


@given(st.integers(1, 600), st.integers(1, 80), st.sampled_from([1, 1.5, 2, 4, 9, 72]))
def test_a_dense_layout_saves_what_it_can_and_gives_each_unit_its_own_start(inputs, units, ratio):
    layout = dense_layout(inputs, units, ratio)
    possible = min(ratio, inputs, units)
    assert possible <= layout.ratio < 2 * possible
    assert layout.filter_starts().max() < layout.length
    if any(inputs % s == 0 and s <= inputs / possible < 2 * s for s in range(1, inputs + 1)):
        assert inputs % layout.filter_stride == 0


def test_fit_runs_the_op_and_a_saved_model_gives_the_same(op_calls, tmp_path):
    model, x = both(), noise(4, 6, 8)
    model.compile(keras.optimizers.Adam(0.01), "mse")
    first, *_, last = (model.train_on_batch(x, noise(4, 6, 8, seed=1)) for _ in range(3))
    assert last < first
    assert {call[3] for call in op_calls} == {(1, 5), (1, 1)}
    model.save(tmp_path / "a.keras")
    loaded = keras.saving.load_model(tmp_path / "a.keras")
    assert [x.get_config() for x in loaded.layers] == [x.get_config() for x in model.layers]
    assert_close(loaded(x), model(x))


def test_expand_quantize_report_and_plot_take_both():
    model, x = both(), noise(4, 6, 8)
    stock = fs.expand(model)
    assert [type(layer) for layer in stock.layers] == [layers.Conv1D, layers.Dense]
    assert_close(stock(x), model(x))
    assert [len(np.unique(x.kernel)) for x in fs.quantize(model, bits=2).layers] == [4, 4]
    rows = [(r.parameters, r.dense_parameters, r.macs, r.dense_macs) for r in fs.report(model)]
    assert rows == [(144, 656, 6 * 128, 6 * 640), (40, 136, 6 * 128, 6 * 128)]
    titles = [axes.get_title() for axes in fs.plot(model).axes[1::2]]
    assert titles == ["16 filters of 5x8", "8 units of 16 inputs"]


def test_dense_keeps_masks_free_sizes_and_half_precision(algorithm):
    def masked(layer):
        stack = layers.Masking(), layer, layers.GlobalAveragePooling1D()
        return sequential(*stack, shape=(None, 8))

    model = masked(fs.FSDense(8, bias_initializer="ones", algorithm=algorithm))
    x = noise(2, 3, 8)
    padded = np.pad(x, ((0, 0), (0, 2), (0, 0)))
    traced = tf.function(model, input_signature=[tf.TensorSpec((None, None, 8))])
    assert_close(traced(padded), model(x))
    half = fs.FSDense(8, algorithm=algorithm, dtype="mixed_float16")
    assert half(x).dtype == tf.float16
    assert_close(half(x), x @ half.kernel.numpy(), 5e-3)


def test_the_initializer_sees_the_whole_kernels_fans():
    layer = fs.FSDense(64, kernel_initializer="he_normal")
    layer.build((None, 512))
    assert np.std(layer.filter_summary) == pytest.approx((2 / 512) ** 0.5, rel=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fs.FSDense(0), "units=0"),
        (lambda: fs.FSDense(4, ratio=0.5), "ratio=0.5"),
        (lambda: fs.FSDense(4, lora_rank=2), "lora_rank=2"),
        (lambda: fs.FSDense(4).build((2, None)), "must be known"),
        (lambda: fs.FSConv1D(4, (3, 3)), "kernel_size"),
        (lambda: fs.FSConv1D(4, 3).build((1, 2, 8)), "shorter than the kernel"),
        (lambda: fs.FSConv1D(4, 3).build((1, 8, 8, 8)), "3 axes"),
        (lambda: fs.FSConv2D(4, 3, padding="causal"), "padding='causal'"),
    ],
)
def test_names_a_wrong_argument(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("name", [".keras", "-compact.tflite", "-factored.tflite", "-4bit.tflite"])
@pytest.mark.newest_keras
def test_stored_files_give_their_outputs(name):
    path = ROOT / f"tests/stored/v2-dense-conv1d{name}"
    with np.load(ROOT / "tests/stored/v2-dense-conv1d.npz") as stored:
        x, y = stored["x"], stored["y"]
    if name == ".keras":
        assert_close(keras.saving.load_model(path)(x), y)
    else:
        assert_close(fs.lite.LiteModel(path).predict(x), y, 0.05)
