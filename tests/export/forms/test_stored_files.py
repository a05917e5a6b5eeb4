"""Files of format version 2, which are never written again."""

import keras
import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.summary.four_bits import is_on_levels
from reference import ROOT, assert_close
from tflite_files import operators

STORED = ROOT / "tests/stored"
RECORDED = dict(np.load(STORED / "v2.npz"))


@pytest.mark.parametrize(
    ("name", "target", "bits"), [("v2", None, None), ("v2-four-bits", "android", 4)]
)
def test_a_stored_factored_file_gives_its_recorded_outputs(name, target, bits):
    lite = fs.lite.LiteModel(STORED / f"{name}.tflite")
    assert (lite.metadata["format_version"], lite.metadata["form"]) == (2, "factored")
    assert (lite.description.target, lite.description.bits) == (target, bits)
    # Kernels for other processors may round a code the other way.
    assert_close(lite.predict(RECORDED["x"]), RECORDED[name], tolerance=0.03)


def test_a_stored_file_that_unpacks_its_weights_answers_as_the_packed_one():
    path = STORED / "v2-unpacking.tflite"
    assert "BATCH_MATMUL" in operators(path)
    answers = fs.lite.LiteModel(path).predict(RECORDED["x"])
    assert_close(answers, RECORDED["v2-four-bits"], tolerance=0.03)


def test_a_stored_model_keeps_its_bits_and_its_levels():
    model = keras.saving.load_model(STORED / "v2.keras")
    assert_close(model(RECORDED["x"].astype(np.float32)), RECORDED["keras"], tolerance=1e-4)
    assert fs.description_of(model).bits == 4
    summaries = [weight.numpy() for weight in model.weights if weight.name == "filter_summary"]
    assert len(summaries) == 2
    assert all(is_on_levels(summary[None]) for summary in summaries)
