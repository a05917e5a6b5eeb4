"""Factored files, through `export_tflite` and on the stock runtimes."""

import tracemalloc

import hypothesis
import keras
import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from hypothesis import strategies as st
from keras import layers
from tflite_micro.python.tflite_micro import runtime as micro

import fsnet_tf as fs
import zoo
from fsnet_tf.export.forms.factored import choice, storing
from fsnet_tf.export.forms.factored.ranges import Histograms
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.layers.locations import alpha_at
from fsnet_tf.networks.signature import input_specs
from reference import PYTHONS, ROOT, noise, run, sequential
from tflite_files import operators, relative_error, unpack

CALIBRATION, X = noise(32, 8, 8, 16), noise(4, 8, 8, 16, seed=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.tflite"


def choose_at_random(patch, seed):
    """Layers as small as a test's would mostly be stored whole."""
    random = np.random.default_rng(seed)

    def choose(convolutions, bits, goal):
        options = (choice.options_for(convolution, bits == 4) for convolution in convolutions)
        return [
            choice.Choice(some[random.integers(len(some) > 1, len(some))], some[0], None)
            for some in options
        ]

    patch.setattr(storing, "choose", choose)


def signed_norm(axis=-1):
    norm = zoo.batch_norm(axis=axis)
    norm.gamma_initializer = keras.initializers.RandomUniform(-1.5, 1.5)
    return norm


def on_four_bit_levels(model):
    for weight in model.weights:
        if weight.name in ("filter_summary", "kernel"):
            step = np.abs(weight.numpy()).max() / 7
            weight.assign(np.round(weight.numpy() / step) * step)
    return model


@st.composite
def settings_of_a_layer(draw):
    pair = st.tuples(st.integers(1, 3), st.integers(1, 3))
    groups = draw(st.sampled_from([1, 1, 1, 2]))
    return {
        "filters": groups * draw(st.integers(4, 20)),
        "kernel_size": draw(st.sampled_from([3, 3, 1, 2, (1, 3), (3, 2)])),
        draw(st.sampled_from(["strides"] + ["dilation_rate"] * (groups == 1))): draw(pair),
        "padding": draw(st.sampled_from(["same", "valid"])),
        "groups": groups,
        "ratio": draw(st.sampled_from([2, 3, 4, 9, 16])),
        "layout": draw(st.sampled_from(["aligned", "aligned", "paper"])),
    }


@pytest.mark.parametrize("bits", [8, pytest.param(4, marks=pytest.mark.slow)])
@hypothesis.settings(max_examples=3, phases=[hypothesis.Phase.generate])
@hypothesis.given(st.lists(settings_of_a_layer(), min_size=8, max_size=8), st.integers(0, 99))
def test_random_layers_agree_with_keras(tmp_path_factory, bits, settings, seed):
    shape = (9 + seed % 3, 8 + seed % 4, (16, 12, 6)[seed % 3])
    inputs = keras.Input(shape)
    outputs = [signed_norm()(fs.FSConv2D(**some)(inputs)) for some in settings]
    model = on_four_bit_levels(keras.Model(inputs, [*outputs[1:], layers.ReLU()(outputs[0])]))
    path, x = tmp_path_factory.mktemp("random") / "model.tflite", noise(2, *shape, seed=1)
    with pytest.MonkeyPatch.context() as patch:
        choose_at_random(patch, seed)
        result = fs.export_tflite(model, path, noise(48, *shape), form="factored", bits=bits)
    assert len(result.layers) == 8
    assert "GATHER" not in operators(path)
    for actual, expected in zip(fs.lite.LiteModel(path).predict(x), model(x), strict=True):
        assert relative_error(actual, expected) < 0.06


KINDS = {
    "default": {},
    "lines": {"ratio": 3},
    "parts of rows": {"ratio": 16},
    "long pieces": {"ratio": 16, "size": 1},
    "paper": {"layout": "paper"},
    "strided": {"strides": 2},
    "pointwise": {"size": 1},
    "strided pointwise": {"size": 1, "strides": (2, 3)},
    "dilated": {"size": (2, 5), "dilation_rate": 2},
    "grouped": {"groups": 2},
}


def joined(parts):
    return layers.Concatenate()(parts)


@pytest.fixture(scope="module")
def all_kinds(tmp_path_factory):
    """A folder with two files, whose one output has every kind's; and Keras's for each kind."""
    keras.utils.set_random_seed(0)
    folder, inputs = tmp_path_factory.mktemp("kinds"), keras.Input((8, 8, 16))
    parts = [signed_norm()(zoo.conv(**options)(inputs)) for options in KINDS.values()]
    parts += layers.Conv2D(8, 3, 2)(inputs), layers.Dense(8)(inputs)
    parts = [layers.Flatten()(part) for part in parts]
    model = on_four_bit_levels(
        keras.Model(inputs, joined([joined(parts[i : i + 4]) for i in (0, 4, 8)]))
    )
    for bits in (8, 4):
        with pytest.MonkeyPatch.context() as patch:
            choose_at_random(patch, bits)
            fs.export_tflite(
                model, folder / f"{bits}.tflite", CALIBRATION, form="factored", bits=bits
            )
    np.save(folder / "x.npy", X)
    return folder, keras.Model(inputs, parts)(X)


def test_a_very_high_ratio_gives_no_larger_file_and_runs_on_a_microcontroller(path):
    data, sizes = noise(32, 256), []
    for ratio in (16, 32):
        model = sequential(fs.FSDense(256, ratio=ratio), shape=(256,))
        sizes.append(fs.export_tflite(model, path, data, target="micro", io_dtype="float32").bytes)
    assert sizes[1] <= sizes[0]
    interpreter = micro.Interpreter.from_file(str(path))
    interpreter.set_input(data[:1], 0)
    interpreter.invoke()
    assert relative_error(interpreter.get_output(0), model(data[:1])) < 0.06


@pytest.mark.parametrize("runtime", PYTHONS)
def test_every_kind_of_layer_is_right_on_every_runtime(all_kinds, runtime):
    folder, expected = all_kinds
    run(
        PYTHONS[runtime],
        ROOT / "tests/export/run_elsewhere.py",
        runtime,
        folder,
        fs.lite.delegate_path(),
    )
    ends = np.cumsum([part.shape[1] for part in expected])[:-1]
    for bits in (8, 4):
        actual = np.split(np.load(folder / f"{bits}.{runtime}.npy"), ends, 1)
        assert max(map(relative_error, actual, expected)) < 0.07


def partitions(path):
    interpreter = Interpreter(str(path))
    interpreter.allocate_tensors()
    nodes = [node for node in interpreter._get_ops_details() if node["op_name"] == "DELEGATE"]
    return [(set(node["inputs"]), set(node["outputs"])) for node in nodes]


@pytest.mark.parametrize("bits", [8, 4])
def test_xnnpack_takes_every_kind_of_layer_in_one_piece(all_kinds, bits):
    path = all_kinds[0] / f"{bits}.tflite"
    graph = unpack(path).subgraphs[0]
    ((inputs, outputs),) = partitions(path)
    assert inputs >= set(graph.inputs)
    assert outputs == set(graph.outputs)


def test_a_resnet_is_small_in_one_piece_and_as_forecast(path):
    model = fs.models.resnet(8, input_shape=(16, 16, 3), classes=10, width=4)
    images = noise(8, 16, 16, 3)
    compact = fs.export_tflite(model, path, images)
    assert 'form="factored"' in str(compact)
    assert fs.lite.LiteModel(path).metadata["format_version"] == 1
    result = fs.export_tflite(model, path, images, form="factored")
    assert result.bytes < 1.15 * compact.bytes
    assert result.relative_difference < 0.05
    assert result.advice is None
    assert len(partitions(path)) == 1
    assert fs.lite.LiteModel(path).metadata["format_version"] == 2
    assert set(result.layers) == {
        layer for _, layer in forecast(model, input_specs(model), WantedFile())
    }
    stored = {layer.name: layer for layer in result.layers}
    assert stored["stage3_block1_b_conv"].stored_as == "factored by taps"
    assert stored["logits"].stored_as == "whole"
    assert stored["stage3_block1_b_conv"].reason in result.table()
    assert sum(layer.bytes for layer in result.layers) == pytest.approx(result.bytes, rel=0.1)


def test_a_file_that_is_likely_to_be_slow_says_so_and_names_the_cure(path):
    model = sequential(zoo.conv(32), zoo.conv(32), shape=(16, 16, 32))
    data = noise(8, 16, 16, 32)
    small = fs.export_tflite(model, path, data, prefer="size", refine=False)
    assert small.form == "factored"
    assert "with int8 dot products, this file is likely to be slower" in str(small)
    assert "--prefer speed --processor dot-product" in str(small)
    assert all(x.speedup > 1 > x.speedup_with_dot_products for x in small.layers)
    assert small.table().splitlines()[-1].startswith("| all ")
    fast = fs.export_tflite(model, path, data, prefer="speed", processor="dot-product")
    assert "slower" not in str(fast)
    assert [x.stored_as for x in fast.layers] == ["whole", "whole"]
    assert relative_error(fs.lite.LiteModel(path).predict(data), model(data)) < 0.05


def channels_first():
    parts = layers.Permute((3, 1, 2)), zoo.conv(data_format="channels_first"), signed_norm(1)
    return sequential(*parts)


def fixed_batch():
    inputs = keras.Input((8, 8, 16), batch_size=2)
    return keras.Model(inputs, zoo.conv(strides=2)(zoo.conv()(inputs)))


@pytest.mark.parametrize(
    "make",
    [
        zoo.KINDS["subclassed"],
        zoo.shared,
        zoo.time_distributed,
        zoo.awkward_gammas,
        channels_first,
        fixed_batch,
    ],
)
def test_layers_in_awkward_places_are_factored(make, path, monkeypatch):
    model = make()
    choose_at_random(monkeypatch, 0)
    result = fs.export_tflite(model, path, CALIBRATION, form="factored")
    assert any(layer.stored_as.startswith("factored") for layer in result.layers)
    assert relative_error(fs.lite.LiteModel(path).predict(X), model(X)) < 0.07


def test_a_layer_of_zeros_on_large_inputs_gives_its_bias(path, monkeypatch):
    model = sequential(zoo.conv(name="first"), zoo.conv(name="dead"))
    summary = model.layers[1].filter_summary
    summary.assign(np.zeros(summary.shape))
    choose_at_random(monkeypatch, 0)
    fs.export_tflite(model, path, 1000 * CALIBRATION, form="factored")
    assert len(partitions(path)) == 1
    assert relative_error(fs.lite.LiteModel(path).predict(1000 * X), model(1000 * X)) < 0.03


def test_placed_filters_are_factored_if_they_are_evenly_spaced(path):
    even, uneven = (
        fs.DFSConv2D(64, 3, rounded=True, padding="same", name=n) for n in ("even", "uneven")
    )
    blocks = fs.FS3DConv2D(32, 3, summary_shape=(6, 6, 64), name="blocks")
    model = sequential(layers.Conv2D(64, 1, name="plain"), even, uneven, blocks)
    uneven.alpha.assign(alpha_at(uneven.locations + np.arange(64) % 3, 9216))
    result = fs.export_tflite(model, path, CALIBRATION, form="factored")
    stored = {layer.name: layer.stored_as.split()[0] for layer in result.layers}
    assert stored == {
        "plain": "whole",
        "even": "factored",
        "uneven": "gathered",
        "blocks": "gathered",
    }
    assert result.gathered_layers == ("uneven", "blocks")
    assert relative_error(fs.lite.LiteModel(path).predict(X), model(X)) < 0.05


def test_a_free_size_becomes_that_of_most_calibration_inputs_with_a_warning(path):
    model = sequential(zoo.conv(64), zoo.conv(64), shape=(None, None, 16))
    with pytest.warns(fs.FSNetWarning, match=r"takes only \(8, 8, 16\), the size of 32 of the 34"):
        fs.export_tflite(model, path, [noise(2, 5, 6, 16), CALIBRATION], form="factored")
    lite = fs.lite.LiteModel(path)
    assert lite.input_shapes == [(1, 8, 8, 16)]
    assert relative_error(lite.predict(X), model(X)) < 0.05


def test_calibrating_takes_no_more_memory_for_more_samples(path, monkeypatch):
    held, add = [], Histograms.add

    def measured(self, images):
        add(self, images)
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.start()

    monkeypatch.setattr(Histograms, "add", measured)
    images = noise(24, 32, 32, 64)
    try:
        fs.export_tflite(
            sequential(zoo.conv(64), shape=(32, 32, 64)), path, images, form="factored"
        )
    finally:
        tracemalloc.stop()
    assert len(held) == len(images)
    assert held[-1] - held[2] < images[0].nbytes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"form": "folded"}, "'factored'.*form='folded'"),
        ({"form": "compact", "bits": 4}, 'use form="factored"'),
        ({"form": "expanded", "bits": 4}, 'use form="factored"'),
        ({"form": "factored", "bits": 6}, "must be 8 or 4.*bits=6"),
        ({"bits": "4"}, "bits='4'"),
        ({"prefer": "both"}, "'speed'.*prefer='both'"),
        ({"processor": "arm"}, "'dot-product'.*processor='arm'"),
        ({"prefer": "speed", "form": "compact"}, "not the compact form"),
        ({"processor": "plain", "target": "micro"}, "not the compact form"),
    ],
)
def test_a_wrong_form_or_bits_is_refused_with_what_would_do(arguments, words, path):
    with pytest.raises(ValueError, match=words):
        fs.export_tflite(sequential(zoo.conv()), path, CALIBRATION, **arguments)
    assert not path.exists()
