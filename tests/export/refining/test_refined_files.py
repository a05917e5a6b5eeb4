"""A refined file is nearer to Keras on new inputs, and is otherwise the plain one."""

import tracemalloc

import numpy as np
import pytest
from keras import layers

import app_models
import fsnet_tf as fs
from fsnet_tf.export.refining import trials
from reference import noise, sequential
from tflite_files import operators, relative_error

# Far from zero, so that each weight's rounding shifts its channel's mean.
X, NEW = (6 + noise(64, 8, 8, 32, seed=seed) for seed in (0, 1))


@pytest.fixture
def export(tmp_path):
    def export(model, data, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.tflite"
        return fs.export_tflite(model, path, data, **options)

    return export


def predict(result, inputs):
    return fs.lite.LiteModel(result.path).predict(inputs)


def shift_of(result, model, inputs):
    errors = predict(result, inputs) - np.asarray(model(inputs))
    return np.linalg.norm(errors.reshape(-1, errors.shape[-1]).mean(0))


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
@pytest.mark.parametrize(
    "options",
    [{"form": "compact"}, {"form": "factored"}, {"target": "micro-kernel"}, {"bits": 4}],
    ids=str,
)
def test_each_channel_gets_its_mean_back_with_no_further_operator(options, export):
    model = sequential(fs.FSConv2D(32, 3, use_bias=False), shape=X.shape[1:])
    plain, refined = (export(model, X, refine=refine, **options) for refine in (False, True))
    assert plain.refinements == ()
    assert "corrected means" in refined.refinements
    assert shift_of(refined, model, NEW) < 0.3 * shift_of(plain, model, NEW)
    assert operators(refined.path) == operators(plain.path)


@pytest.mark.parametrize(
    "make",
    [
        lambda: layers.Dense(16, use_bias=False),
        lambda: layers.DepthwiseConv2D(3, use_bias=False),
        lambda: layers.Conv2DTranspose(8, 1, use_bias=False),
    ],
)
def test_a_stock_layer_without_a_bias_gets_one(make, export):
    model = sequential(make(), shape=X.shape[1:])
    plain, refined = (export(model, X, refine=refine) for refine in (False, True))
    assert shift_of(refined, model, NEW) < 0.5 * shift_of(plain, model, NEW)


def test_small_channels_are_scaled_up(export):
    sizes = np.geomspace(1, 0.02, 32)
    model = sequential(layers.Conv1D(32, 1, activation="relu"), layers.Conv1D(8, 1), shape=(4, 16))
    first, second = (layer.kernel for layer in model.layers)
    first.assign(first * sizes)
    second.assign(second / sizes[:, None])
    data, new = noise(128, 4, 16), noise(128, 4, 16, seed=1)
    plain, refined = (export(model, data, refine=refine) for refine in (False, True))
    assert "equalised channels" in refined.refinements
    errors = [relative_error(predict(result, new), model(new)) for result in (plain, refined)]
    assert errors[1] < 0.4 * errors[0]


def test_a_step_that_loses_on_unseen_inputs_is_left_out(export, monkeypatch):
    real = trials.correct_means

    def wrongly(graph, means, *others):
        return real(graph, {name: mean + 0.5 for name, mean in means.items()}, *others)

    monkeypatch.setattr(trials, "correct_means", wrongly)
    model = sequential(layers.Conv2D(8, 3), shape=X.shape[1:])
    plain, refined = (export(model, X, refine=refine) for refine in (False, True))
    assert refined.refinements == ()
    assert relative_error(predict(refined, NEW), predict(plain, NEW)) < 1e-3


@pytest.mark.parametrize("form", ["compact", "factored"])
def test_a_few_large_inputs_are_calibrated_on_and_checked(form, export):
    model = sequential(fs.FSConv2D(64, 3, activation="relu"), fs.FSConv2D(64, 3), shape=(6, 6, 64))
    data, large = noise(512, 6, 6, 64), [101, 203, 305]
    data[large] *= 4
    result = export(model, data, form=form)
    found, expected = predict(result, data[large]), np.asarray(model(data[large]))
    assert relative_error(found, expected) < 0.06
    assert result.max_difference >= 0.999 * np.abs(found - expected).max()
    assert 0 < result.unseen_samples < result.samples


def test_a_detector_is_refined_before_it_gets_its_ending(export):
    result = export(app_models.detector(), app_models.pictures(32), target="android")
    assert "corrected means" in result.refinements


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_memory_does_not_grow_with_the_samples(export):
    model = sequential(fs.FSConv2D(32, 3), fs.FSConv2D(32, 3), shape=(12, 12, 32))
    data, peaks = noise(1024, 12, 12, 32), []
    for count in (256, 1024):
        tracemalloc.start()
        export(model, data[:count], bits=4, calibration_samples=count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < data[256:].nbytes / 4


def test_refine_takes_only_true_or_false(export):
    with pytest.raises(ValueError, match="Received: refine='no'"):
        export(sequential(layers.Dense(2), shape=(4,)), noise(8, 4), refine="no")
