import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter

from fsnet_tf.lite import LiteModel
from reference import ROOT, assert_close, noise

FILE = ROOT / "tests/stored/v1.tflite"
X = noise(7, 8, 8, 16)


@pytest.mark.parametrize("batch_size", [1, 3, 32])
def test_any_batch_gives_what_the_stock_interpreter_does(batch_size):
    run = Interpreter(str(FILE)).get_signature_runner()
    expected = np.concatenate([run(images=x[None])["output_0"] for x in X])
    assert_close(LiteModel(FILE, threads=2).predict(X, batch_size), expected, 0.02)


@pytest.mark.parametrize(
    ("images", "message"),
    [
        (X[0], r"\(None, 8, 8, 16\).*\(8, 8, 16\)"),
        (X[..., :3], "shape="),
        (X[:0], "above 0"),
        (X * np.nan, "NaN"),
        ({"pictures": X}, "images"),
    ],
)
def test_bad_images_are_named(images, message):
    with pytest.raises(ValueError, match=message):
        LiteModel(FILE).predict(images)


@pytest.mark.parametrize("content", [b"", b"some text, no model", FILE.read_bytes()[:999]], ids=len)
def test_a_file_that_is_no_model_is_named(content, tmp_path):
    (tmp_path / "bad.tflite").write_bytes(content)
    with pytest.raises(ValueError, match=r"bad\.tflite.*TFLite model"):
        LiteModel(tmp_path / "bad.tflite")


def test_a_missing_file_is_named():
    with pytest.raises(FileNotFoundError, match=r"absent\.tflite"):
        LiteModel("absent.tflite")
