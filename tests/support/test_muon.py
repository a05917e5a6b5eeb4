import keras
import numpy as np
import pytest
import tensorflow as tf

import fsnet_tf as fs
from fsnet_tf.support.muon import orthogonalized

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(8, 40), (40, 8)])
def test_the_singular_vectors_stay_and_their_values_come_near_one(shape):
    matrix = RANDOM.normal(size=shape) * np.geomspace(1, 10, shape[1])
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    core = left.T @ orthogonalized(tf.constant(matrix, tf.float32)).numpy() @ right.T
    np.testing.assert_allclose(core, np.diag(np.diag(core)), atol=1e-3)
    assert 0.65 < np.diag(core).min() <= np.diag(core).max() < 1.2


@pytest.mark.parametrize("layout", ["aligned", "paper"])
def test_a_convolutions_step_has_one_size_whatever_its_gradients(layout):
    stack = [keras.layers.Conv2D(7, 3), fs.FSConv2D(9, 3, layout=layout)]
    keras.Sequential([keras.Input((8, 8, 5)), *stack])
    weights = [stack[0].kernel, stack[1].filter_summary]
    before = [weight.numpy() for weight in weights]
    gradients = [
        RANDOM.normal(0, size, w.shape) for size, w in zip((1e3, 1e-2), weights, strict=True)
    ]
    fs.Muon(0.5, 0).apply([g.astype("f") for g in gradients], weights)
    for weight, old, gradient in zip(weights, before, gradients, strict=True):
        step = old - weight.numpy()
        assert np.sqrt(np.mean(step**2)) == pytest.approx(0.5 * 0.2, rel=0.3)
        assert np.sum(step * gradient) > 0


def test_the_last_dense_layer_moves_as_by_adamw():
    start, gradients = RANDOM.normal(size=(6, 8)), RANDOM.normal(size=(5, 6, 8)).astype("f")
    ours, theirs = (keras.Variable(start, dtype="float32", name="kernel") for _ in range(2))
    for weight, optimizer in (
        (ours, fs.Muon(0.1, 0.05)),
        (theirs, keras.optimizers.AdamW(0.1, 0.05)),
    ):
        for gradient in gradients:
            optimizer.apply([gradient], [weight])
    np.testing.assert_allclose(ours.numpy(), theirs.numpy(), atol=1e-4)


def network():
    keras.utils.set_random_seed(0)
    return keras.Sequential(
        [
            keras.Input((6, 6, 8)),
            keras.layers.DepthwiseConv2D(3, depth_multiplier=2, name="depthwise"),
            fs.FSConv2D(32, 3, name="shared"),
            keras.layers.BatchNormalization(name="norm"),
            keras.layers.GlobalAveragePooling2D(),
            fs.FSDense(32, name="shared_dense"),
            keras.layers.Dense(16, name="hidden"),
            keras.layers.Dense(8, name="last"),
        ]
    )


def layers_and_names(weights):
    return {tuple(weight.path.split("/")[-2:]) for weight in weights}


def test_it_finds_the_matrices_by_itself():
    weights = network().trainable_weights
    before = [weight.numpy() for weight in weights]
    fs.Muon(1.0, None).apply([RANDOM.normal(size=w.shape).astype("f") for w in weights], weights)
    # Adam's first step is the gradient's sign.
    steps = (np.abs(old - weight.numpy()) for old, weight in zip(before, weights, strict=True))
    evened = [w for w, step in zip(weights, steps, strict=True) if np.median(step) < 0.5]
    assert layers_and_names(evened) == {
        ("shared", "filter_summary"),
        ("shared_dense", "filter_summary"),
        ("hidden", "kernel"),
    }


def test_only_kernels_and_summaries_decay_and_the_user_can_spare_some():
    model, optimizer = network(), fs.Muon(0.1, 0.5)
    weights = model.trainable_weights
    for weight in weights:
        weight.assign(np.ones(weight.shape))
    optimizer.exclude_from_weight_decay([model.get_layer("hidden").kernel], ["summary"])
    optimizer.apply([tf.zeros(weight.shape) for weight in weights], weights)
    decayed = [weight for weight in weights if weight.numpy().max() < 1]
    assert layers_and_names(decayed) == {("depthwise", "kernel"), ("last", "kernel")}
    assert len(optimizer.variables) == 2 + 2 * len(weights)


X, Y = RANDOM.normal(size=(16, 6, 6, 8)), RANDOM.normal(size=(16, 8))


def test_a_saved_model_goes_on_as_if_it_had_not_been_saved(tmp_path):
    model = network()
    model.compile(fs.Muon(keras.optimizers.schedules.CosineDecay(0.02, 4), clipnorm=0.1), "mse")
    model.train_on_batch(X, Y)
    model.save(tmp_path / "model.keras")
    loaded = keras.saving.load_model(tmp_path / "model.keras")
    for each in (model, loaded):
        each.train_on_batch(X, Y)
    assert (type(loaded.optimizer), loaded.optimizer.clipnorm) == (fs.Muon, 0.1)
    for ours, theirs in zip(model.get_weights(), loaded.get_weights(), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "options", "xla"),
    [
        ("mixed_float16", {}, False),
        ("float32", {"use_ema": True, "ema_momentum": 0.5, "gradient_accumulation_steps": 2}, True),
    ],
)
def test_it_learns_with_what_keras_adds_around_an_optimizer(policy, options, xla):
    keras.config.set_dtype_policy(policy)
    try:
        model = network()
    finally:
        keras.config.set_dtype_policy("float32")
    model.compile(fs.Muon(0.02, **options), "mse", jit_compile=xla)
    assert isinstance(model.optimizer, fs.Muon) == (policy == "float32")
    losses = model.fit(X, Y, epochs=30, verbose=0).history["loss"]
    assert losses[-1] < losses[0] / 2
