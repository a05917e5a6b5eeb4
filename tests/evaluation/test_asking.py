"""Models that do not say how they are fed."""

import contextlib

import keras
import numpy as np
import pytest
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema
from keras.applications.imagenet_utils import preprocess_input
from PIL import Image

import fsnet_lite
import fsnet_tf as fs
from commands import fsnet
from foreign_models import SHADES, as_float_file, linear, shade_reader, signed, write_shades
from fsnet_tf.export.graph import add_metadata
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets import task_metadata
from fsnet_tf.training import evaluate

SHUFFLED = ("light", "dark", "dim")
PREPARATIONS = {
    "as 0 for black and 255 for white": lambda x: x,
    "as 0 for black and 1 for white": lambda x: x / 255,
    "as -1 for black and 1 for white": signed,
    "as BGR bytes less (103.9": lambda x: preprocess_input(x[None, None], mode="caffe")[0, 0],
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shades")
    write_shades(folder / "train")
    write_shades(folder / "test", 5, seed=1)
    return folder


@pytest.fixture(scope="module")
def shuffled():
    return as_float_file(shade_reader(signed, SHUFFLED, "softmax"))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def said(figures):
    return " ".join(figures["assumed"])


def with_metadata(content, entry, names):
    file = schema.ModelT.InitFromPackedBuf(content, 0)
    add_metadata(file, task_metadata.NAME, entry)
    return task_metadata.with_labels(serialize(file), names)


@pytest.mark.parametrize("scaling", PREPARATIONS)
def test_training_pictures_show_the_range(data, scaling):
    figures = evaluate(shade_reader(PREPARATIONS[scaling]), data)
    assert (figures["accuracy"], figures["split"]) == (1, "test")
    assert f"the data shows that they go in {scaling}" in said(figures)
    assert "On 18 train pictures" in said(figures)
    assert "matched by position" in said(figures)
    assert "are scored" not in said(figures)


def test_it_says_so_if_it_could_ask_only_the_pictures_that_it_scores(data):
    shade_reader(signed).save("m.keras")
    text = fsnet(f"evaluate m.keras --data {data}/test")
    assert "accuracy 100.00%" in text
    assert "no other pictures to ask than those that are scored, so the figure may be" in text


def test_a_damaged_training_picture_does_not_stop_an_evaluation(tmp_path):
    write_shades(tmp_path / "test", 2)
    (write_shades(tmp_path / "train", seed=1) / "dim/0.png").write_bytes(b"")
    assert "On 17 train" in said(evaluate(shade_reader(signed), tmp_path))


def test_what_is_stated_wins_over_the_data(data):
    model = shade_reader(signed)
    assert evaluate(model, data, pixel_range=(0, 255))["accuracy"] == 1 / 3
    figures = evaluate(fs.describe(model, list(SHADES)), data)
    assert (figures["accuracy"], "assumed" in figures) == (1 / 3, False)


def test_no_clear_winner_is_a_warning(data):
    with pytest.warns(fs.FSNetWarning, match="no clear answer.*0 for black and 255.*--range"):
        evaluate(linear(np.zeros((3, 3)), [0, 1, 0]), data)


def test_outputs_in_another_order_are_noticed(data, shuffled, tmp_path):
    (tmp_path / "m.tflite").write_bytes(shuffled)
    with pytest.warns(fs.FSNetWarning) as caught:
        evaluate("m.tflite", data)
    assert "order: 'light', 'dark', 'dim'. With that, and pixels as -1" in str(caught[-1].message)


@pytest.mark.parametrize(("count", "is_enough"), [(10, True), (5, False)])
def test_enough_data_shows_that_a_model_was_trained_without_smoothing(tmp_path, count, is_enough):
    """Both classes are noise about one grey, and smoothing takes the stronger for the weaker."""
    generator, spreads = np.random.default_rng(0), {"calm": 30, "wild": 120}
    for split, name, i in np.ndindex(2, 2, count):
        spread = list(spreads.values())[name]
        pixels = generator.integers(128 - spread, 128 + spread, (64, 64, 1), np.uint8)
        path = tmp_path / ("train", "test")[split] / list(spreads)[name] / f"{i}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels[..., 0]).save(path)
    inputs = keras.Input((8, 8, 1))
    strength = keras.ops.mean(keras.ops.abs(inputs - 128), (1, 2))
    # Only bilinear pixels of the stronger noise lie within these bounds.
    assert 20 < np.abs(tf.image.resize(pixels, (8, 8)).numpy() - 128).mean() < 40
    model = keras.Model(inputs, 10 - keras.ops.abs(strength - 30))
    with contextlib.nullcontext() if is_enough else pytest.warns(fs.FSNetWarning, match="no clear"):
        figures = evaluate(model, tmp_path)
    assert (figures["accuracy"] == 1) == is_enough
    assert ('resized by "bilinear". On 20 train pictures' in said(figures)) == is_enough


@pytest.mark.parametrize(
    "content",
    [
        b"0 light\n1 dark\n2 dim\n",
        "2: Dim\r\n0: Light\r\n1: Dark\r\n\r\n".encode("utf-16"),
        "1 light\n2 dark\n3 dim".encode("utf-8-sig"),
    ],
)
def test_a_list_beside_the_model_names_its_classes(data, shuffled, tmp_path, content):
    (tmp_path / "m.tflite").write_bytes(shuffled)
    (tmp_path / "labels.txt").write_bytes(content)
    figures = evaluate("m.tflite", data)
    assert figures["accuracy"] == 1
    assert "from 'labels.txt'" in said(figures)
    assert "position" not in said(figures)


def test_a_list_that_does_not_fit_is_warned_of(data, tmp_path):
    shade_reader(signed).save("m.keras")
    for names, warning in ("a\nb", "2 names in 'labels.txt'"), ("a\ndim\nb", "by position"):
        (tmp_path / "labels.txt").write_text(names)
        with pytest.warns(fs.FSNetWarning, match=warning):
            assert evaluate("m.keras", data)["accuracy"] == 1


def test_standard_metadata_states_the_range_and_the_names(data, shuffled, tmp_path):
    entry = task_metadata.describe_classifier("m", (-1, 1))
    (tmp_path / "m.tflite").write_bytes(with_metadata(shuffled, entry, SHUFFLED))
    (tmp_path / "labels.txt").write_text("a\nb\nc")
    classifier = fsnet_lite.Classifier("m.tflite")
    assert (classifier.class_names, classifier.pixel_range) == (SHUFFLED, (-1, 1))
    assert classifier.probabilities(data / "test/dim/0.png").argmax() == 2
    assert fsnet_lite.Classifier("m.tflite", (0, 1)).pixel_range == (0, 1)
    (tmp_path / "m.tflite").write_bytes(with_metadata(shuffled, entry[:60], SHUFFLED))
    with pytest.warns(fs.FSNetWarning, match="metadata of 'm.tflite' is damaged"):
        fsnet_lite.Classifier("m.tflite", (0, 1))


def test_standard_metadata_may_normalize_each_channel(shuffled, tmp_path, monkeypatch):
    mean, deviation = np.float32([[100, 120, 140], [110, 120, 130]])
    image = {4: [{0: 1, 1: {0: mean, 1: deviation}}]}
    monkeypatch.setattr(task_metadata, "_image", lambda _: image)
    entry = task_metadata.describe_classifier("m", (0, 1))
    (tmp_path / "m.tflite").write_bytes(with_metadata(shuffled, entry, SHUFFLED))
    pixels = np.full((8, 8, 3), 90, np.uint8)
    expected = shade_reader(signed, SHUFFLED, "softmax")((pixels[None] - mean) / deviation)[0]
    ours = fsnet_lite.Classifier("m.tflite").probabilities(pixels)
    np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_predicting_says_what_it_assumes(data, shuffled, tmp_path):
    (tmp_path / "m.tflite").write_bytes(shuffled)
    assert "255 for white. That is assumed" in fsnet(f"predict m.tflite {data}/test/dim")
    assert "assumed" not in fsnet(f"predict m.tflite {data}/test/dim --range -1 1")
    with pytest.warns(fs.FSNetWarning, match="does not say how it takes pixels"):
        fsnet_lite.Classifier("m.tflite")


@pytest.mark.parametrize("scaling", list(PREPARATIONS)[2:])
def test_an_export_is_calibrated_on_what_the_data_shows_and_records_it(data, tmp_path, scaling):
    shade_reader(PREPARATIONS[scaling], SHUFFLED).save("m.keras")
    (tmp_path / "labels.txt").write_text("\n".join(SHUFFLED))
    assert scaling in said(fsnet(f"export m.keras --data {data} --target android --json"))
    (tmp_path / "labels.txt").unlink()
    figures = evaluate("m.tflite", data)
    assert (figures["accuracy"], "assumed" in figures) == (1, False)


def test_training_goes_on_from_what_the_data_shows(data, tmp_path):
    shade_reader(signed, SHUFFLED).save("m.keras")
    (tmp_path / "labels.txt").write_text("Light\nDark\nDim")
    lines = []
    quick = {"epochs": 1, "learning_rate": 1e-6, "augmentation": "none", "export": False}
    run = fs.training.train("m.keras", data, "run", on_message=lines.append, **quick)
    assert "the data shows that they go in as -1" in " ".join(lines)
    description = fs.description_of(fs.load_model("run/model.keras"))
    assert (description.class_names, description.pixel_range) == (SHUFFLED, (-1, 1))
    assert run.history[-1]["val_accuracy"] == 1


def test_calibration_inputs_ask_folders_and_labelled_bytes(data):
    labels = np.arange(30) % 3
    images = np.uint8(list(SHADES.values()))[labels, None, None, None] * np.ones((8, 8, 3), "B")
    np.savez("set.npz", x_train=images, y_train=labels)
    for source in (data, "set.npz"):
        with pytest.warns(fs.FSNetWarning, match="the data shows that they go in as -1"):
            inputs = fs.export.calibration_inputs(shade_reader(signed), source)
        assert -0.61 < inputs.min() < -0.5


def _squashed_by_arithmetic(logit):
    return keras.Model(logit.inputs[0], 1 / (1 + keras.ops.exp(-logit.outputs[0])))


def _not_squashed_by_arithmetic(logit):
    return keras.Model(logit.inputs[0], keras.ops.negative(-logit.outputs[0]))


@pytest.mark.parametrize("suffix", [".keras", ".tflite"])
@pytest.mark.parametrize(
    "ending",
    [
        lambda logit: logit,
        lambda logit: keras.Sequential(
            [keras.Input((8, 8, 3)), logit, keras.layers.Activation("sigmoid")]
        ),
        _squashed_by_arithmetic,
        _not_squashed_by_arithmetic,
    ],
    ids=["logit", "sigmoid", "sigmoid by hand", "logit by hand"],
)
def test_the_model_and_not_the_picture_decides_what_one_output_is(tmp_path, ending, suffix):
    model = ending(linear(np.full((3, 1), 0.01 / 3), [-1]))
    path = (tmp_path / "m").with_suffix(suffix)
    model.save(path) if suffix == ".keras" else path.write_bytes(as_float_file(model))
    classifier = fs.networks.classifier.Classifier(path, (0, 255))
    for shade in (20, 130, 250):
        second = classifier.probabilities(np.full((8, 8, 3), shade, np.uint8))[1]
        assert second == pytest.approx(1 / (1 + np.exp(1 - shade / 100)), abs=1e-5)
