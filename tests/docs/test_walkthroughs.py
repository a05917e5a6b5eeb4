"""Runs the Python and shell blocks of the tutorial and the README, in order, in one folder."""

import contextlib
import dataclasses
import io
import re
import subprocess
from pathlib import Path

import keras
import numpy as np
import pytest
from PIL import Image

import fsnet_lite
import fsnet_tf as fs
from fsnet_launcher import main
from manual_pages import README, blocks_of, commands_in
from picture_sets import coloured
from reference import ROOT

pytestmark = pytest.mark.slow

TUTORIAL = ROOT / "docs/tutorial.md"
FLOWERS = {"daisy": (200, 200, 200), "roses": (200, 40, 40), "tulips": (40, 40, 200)}
FEWER_EPOCHS = ("--epochs", "16")
SAMPLE_PICTURES = 256


def write_inputs(sample):
    """Makes what the pages take the reader to have."""
    for seed, (split, count) in enumerate({"train": 48, "test": 4}.items()):
        for label, (name, colour) in enumerate(FLOWERS.items()):
            (folder := Path("flowers", split, name)).mkdir(parents=True)
            for i in range(count):
                pixels = coloured(colour, (seed, label, i), size=(72, 80))
                Image.fromarray(pixels).save(folder / f"{i}.jpg")
    Image.fromarray(coloured(FLOWERS["roses"], 0, size=(90, 120))).save("rose.jpg")
    layers = [
        keras.layers.Rescaling(1 / 255),
        keras.layers.Conv2D(8, 3, strides=2, activation="relu"),
        keras.layers.Conv2D(32, 3, strides=2, activation="relu"),
        keras.layers.Flatten(),
        keras.layers.Dense(10, activation="softmax"),
    ]
    keras.Sequential([keras.Input(sample.x_train.shape[1:]), *layers]).save("trained.keras")


class Reader:
    """Follows pages. `said` has what each command or Python block printed, by its text."""

    def __init__(self):
        self.said, self.variables = {}, {}

    def follow(self, page):
        self.variables[page] = {}
        for language, text in blocks_of(page):
            assert language in ("python", "sh", "text")
            if language == "python":
                self._record(text, exec, compile(text, page.name, "exec"), self.variables[page])
            for words in commands_in(text) if language == "sh" else ():
                self._record(" ".join(words), self._run, words)

    def output_of(self, part):
        (output,) = (output for step, output in self.said.items() if part in step)
        return output

    def _record(self, step, function, *arguments):
        if step not in self.said:  # Both pages train and export alike, and once is enough.
            with contextlib.redirect_stdout(io.StringIO()) as output:
                function(*arguments)
            self.said[step] = output.getvalue()

    def _run(self, words):
        match words:
            case ["fsnet", "train", *flags]:
                assert main(["train", *flags, *FEWER_EPOCHS]) == 0
            case ["fsnet", *arguments]:
                assert main(arguments) == 0
            case ["make", target]:  # For real, it would install the package and start the tests.
                make = ["make", "--dry-run", "--always-make", "-C", ROOT, target]
                print(subprocess.run(make, check=True, capture_output=True, text=True).stdout)
            case ["source", script]:
                assert f"-m venv {Path(script).parents[1]}\n" in self.output_of("make demo")
            case _:
                pytest.fail(f"This test has no way to run {words}.")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("walkthroughs")


@pytest.fixture(scope="module")
def reader(folder):
    whole = fs.data.fashion_mnist_sample()
    arrays = {k: v[:SAMPLE_PICTURES] for k, v in vars(whole).items() if isinstance(v, np.ndarray)}
    sample, reader = dataclasses.replace(whole, **arrays), Reader()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(fs.data, "fashion_mnist_sample", lambda: sample)
        keras.utils.set_random_seed(0)
        write_inputs(sample)
        reader.follow(TUTORIAL)
        reader.follow(README)
    return reader


def test_the_trained_file_has_fs_layers_and_fits_its_budget(reader, folder):
    model = keras.saving.load_model(folder / "run/model.keras")
    assert model.name == "fs_photonet1"
    assert max(row.ratio or 1 for row in fs.report(model).layers) >= 2
    assert 135_000 < (folder / "run/model.tflite").stat().st_size <= 150_000


def test_every_way_to_run_the_file_recognises_the_rose(reader):
    assert "On 12 test pictures: accuracy 100.00%" in reader.output_of("fsnet evaluate run")
    assert "On 12 test pictures: accuracy 100.00%" in reader.output_of("fsnet evaluate mine")
    assert re.search(r"rose\.jpg\W+roses", reader.output_of("fsnet predict"))
    assert reader.output_of("classifier.predict") == "roses\n"
    assert reader.output_of("interpreter.invoke") == "roses\n"


def test_the_readmes_python_ends_in_a_file_that_agrees_with_its_smaller_model(reader):
    made = reader.variables[README]
    assert made["small"].count_params() < made["original"].count_params()
    np.testing.assert_allclose(made["scores"], made["small"](made["data"].x_test), atol=0.05)


def test_the_readmes_own_layers_end_in_a_file_that_names_the_rose(reader, folder):
    classifier = fsnet_lite.Classifier(folder / "flowers.tflite")
    assert classifier.class_names[classifier.probabilities(folder / "rose.jpg").argmax()] == "roses"


def test_the_command_is_where_the_readme_says(reader):
    assert ".venv/bin/fsnet demo" in reader.output_of("make demo")
