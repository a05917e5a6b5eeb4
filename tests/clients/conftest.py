"""Files for apps, exported once for all the clients."""

from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from app_models import NAMES, as_inputs, classifier, detector, pictures, softmax
from real_clients import save_inputs

PICTURES = pictures(32)
# Each name's model, black and white, channels, and options of the export.
APPS = {
    "classifier": (classifier, (0, 255), 3, {}),
    "unit_range": (classifier, (0, 1), 3, {}),
    "float32": (classifier, (-1, 1), 3, {"io_dtype": "float32"}),
    "grey": (classifier, (0, 255), 1, {}),
    "four_bits": (classifier, (0, 255), 3, {"bits": 4}),
    "detector": (detector, (0, 255), 3, {}),
    "float32_detector": (detector, (-1, 1), 3, {"io_dtype": "float32"}),
}


class App(NamedTuple):
    """`expected` is the labels and scores that Keras gives picture.png, best first."""

    result: fs.export.ExportResult
    codes: np.ndarray
    expected: list[tuple[str, float]]


@pytest.fixture(scope="session")
def app_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("apps")
    Image.fromarray(PICTURES[1]).save(folder / "picture.png")
    return folder


@pytest.fixture(scope="session")
def apps(app_folder):
    apps = {}
    for name, (make, pixel_range, channels, options) in APPS.items():
        model = make(pixel_range, channels) if make is classifier else make(pixel_range)
        inputs = as_inputs(PICTURES, pixel_range, channels)
        if name == "four_bits":
            model.set_weights([on_levels(weight) for weight in model.get_weights()])
        path = app_folder / f"{name}.tflite"
        result = fs.export_tflite(model, path, inputs, target="web", **options)
        if make is classifier:
            scores = softmax(model(inputs[1:2]))[0]
            labels = np.argsort(-scores)
            scores = scores[labels]
        else:
            [found] = fs.Detector(model).run(inputs[1:2])
            labels, scores = found.labels, found.scores
        fed = as_inputs(PICTURES[:4], pixel_range if "io_dtype" in options else (0, 255))
        expected = [(NAMES[label], score) for label, score in zip(labels, scores, strict=True)]
        apps[name] = App(result, save_inputs(result, fed), expected)
    return apps


@pytest.fixture(params=APPS)
def app(request, apps):
    return apps[request.param]


def on_levels(weight):
    """Leaves nothing for 4 bits to round."""
    step = np.abs(weight).max() / 7 or 1
    return np.round(weight / step) * step
