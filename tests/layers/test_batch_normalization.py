import keras
import pytest

import fsnet_tf as fs
from fsnet_tf.ops import batch_norm
from reference import assert_close, noise, sequential

STOCK = keras.layers.BatchNormalization


@pytest.fixture
def fused_calls(monkeypatch):
    calls, real = [], batch_norm.normalized
    monkeypatch.setattr(batch_norm, "normalized", lambda *x: calls.append(x) or real(*x))
    return calls


def trained(layer_class, shape, jit_compile=False, **options):
    keras.utils.set_random_seed(0)
    model = sequential(keras.layers.Dense(5), layer_class(momentum=0.5, **options), shape=shape[1:])
    model.compile(keras.optimizers.SGD(0.5), "mse", jit_compile=jit_compile)
    x, y = 2 + noise(*shape), noise(*shape[:-1], 5, seed=1)
    losses = [model.train_on_batch(x, y) for _ in range(3)]
    return [losses, model(x), model.get_weights()[0], *model.layers[1].get_weights()]


@pytest.mark.parametrize(
    ("shape", "options", "is_fused"),
    [
        ((2, 3, 2, 4), {}, True),
        ((2, 3, 2, 4), {"center": False, "scale": False, "epsilon": 1e-6}, True),
        ((2, 3, 2, 4), {"axis": 1}, False),
        pytest.param((2, 3, 2, 4), {"renorm": True}, False, marks=pytest.mark.newest_keras),
        ((2, 3, 2, 4), {"trainable": False}, False),
        ((2, 3, 2, 4), {"jit_compile": True}, False),
        ((6, 4), {}, False),
    ],
    ids=str,
)
def test_trains_as_keras_s_does(shape, options, is_fused, fused_calls):
    ours = trained(fs.BatchNormalization, shape, **options)
    assert bool(fused_calls) == is_fused
    for a, b in zip(ours, trained(STOCK, shape, **options), strict=True):
        assert_close(a, b, 1e-4)


def test_a_batch_of_one_pixel_has_no_variance():
    *_, variance = trained(fs.BatchNormalization, (1, 1, 1, 4))
    assert_close(variance, [0.5**3] * 5)


def test_shares_weight_files_with_keras_s(tmp_path):
    stock = sequential(STOCK(gamma_initializer="normal"), STOCK(beta_initializer="normal"))
    stock.save_weights(tmp_path / "stock.weights.h5")
    ours = sequential(fs.BatchNormalization(), fs.BatchNormalization())
    ours.load_weights(tmp_path / "stock.weights.h5")
    assert_close(ours.get_weights(), stock.get_weights(), 0)


def test_reloads_as_itself_and_expands_to_keras_s(tmp_path):
    layer = fs.BatchNormalization(epsilon=0.5, moving_mean_initializer="normal", trainable=False)
    model, x = sequential(layer), noise(2, 8, 8, 16)
    model.save(tmp_path / "model.keras")
    loaded, expanded = keras.models.load_model(tmp_path / "model.keras"), fs.expand(model)
    assert type(loaded.layers[0]) is fs.BatchNormalization
    assert type(expanded.layers[0]) is STOCK
    assert not expanded.layers[0].trainable
    assert_close(expanded(x), model(x), 0)
