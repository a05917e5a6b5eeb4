"""LiteRT.js, MediaPipe's tasks-vision and examples/web, in headless Chromium."""

import json
import shutil
import textwrap

import numpy as np
import pytest
from PIL import Image

import fsnet_tf as fs
from app_models import NAMES
from real_clients import PROGRAMS, assert_same_findings, in_browser, on_interpreter, real_values
from reference import ROOT

pytestmark = pytest.mark.slow

MISTAKES = {
    ("picture.png", "picture.png"): "picture.png is no classifier or detector",
    ("v1.lite", "picture.png"): 'from "fsnet export --target web"',
    ("cut.lite", "picture.png"): "Can't open the model",
    ("classifier.tflite", "cut.lite"): "cut.lite is no picture",
}


@pytest.fixture(scope="module")
def answers(apps, app_folder):
    shutil.copy(ROOT / "tests/stored/v1.tflite", app_folder / "v1.lite")
    (app_folder / "cut.lite").write_bytes(apps["classifier"].result.path.read_bytes()[:3000])
    jobs = {}
    for name, app in apps.items():
        files = {"model": app.result.path.name, "picture": "picture.png"}
        samples = app.codes.reshape(len(app.codes), -1).tolist()
        jobs["litert", name] = {"kind": "litert", "samples": samples, **files}
        jobs["page", name] = {"kind": "page", **files}
        if name in ("classifier", "detector"):
            task = "ObjectDetector" if name == "detector" else "ImageClassifier"
            jobs["mediapipe", name] = {"kind": "mediapipe", "task": task, **files}
    for model, picture in MISTAKES:
        jobs[model, picture] = {"kind": "page", "model": model, "picture": picture}
    result, codes, _ = apps["classifier"]
    code = textwrap.dedent(result.usage.partition("\n\n")[2])
    jobs["snippet"] = {"kind": "snippet", "code": code, "sample": codes[0].ravel().tolist()}
    return in_browser(app_folder, jobs)


def test_litert_js_agrees_with_the_interpreter(answers, app):
    path = app.result.path
    samples = answers["litert", path.stem]["result"]
    assert "error" not in samples, samples
    expected, actual = (
        on_interpreter(path, app.codes),
        real_values(path, zip(*samples, strict=True)),
    )
    scores = 2 if len(expected) == 4 else 0
    np.testing.assert_allclose(actual[scores], expected[scores], atol=0.02)
    if scores:
        np.testing.assert_allclose(actual[0][:, :4], expected[0][:, 0], atol=0.01)


@pytest.mark.filterwarnings("ignore::fsnet_tf.FSNetWarning")
def test_four_bits_are_unpacked_rightly_in_the_browser(tmp_path):
    """With `-s` it prints the manual's times."""
    model, jobs = fs.models.photonet(input_shape=(128, 128, 3), classes=5), {}
    inputs = np.random.default_rng(0).integers(0, 255, (2, 128, 128, 3), np.uint8)
    for bits in (8, 4):
        path = tmp_path / f"{bits}.tflite"
        options = {"bits": bits, "refine": False, "postprocess": False}
        fs.export_tflite(model, path, inputs, target="web", **options)
        jobs[bits] = {"kind": "time", "model": path.name, "runs": 10}
    jobs["run"] = {"kind": "litert", "model": path.name, "samples": [inputs[0].ravel().tolist()]}
    at_8, at_4, [[codes]] = (answer["result"] for answer in in_browser(tmp_path, jobs).values())
    print(f"{at_8:.1f} ms at 8 bits, and {at_4 / at_8:.2f} times as long at 4")
    [actual], [expected] = real_values(path, [[codes]]), on_interpreter(path, inputs[:1])
    np.testing.assert_allclose(actual.ravel(), expected.ravel(), atol=0.03 * np.ptp(expected))


def test_the_printed_lines_run(answers):
    assert answers["snippet"]["result"] == answers["litert", "classifier"]["result"][0][0]


@pytest.mark.parametrize("name", ["classifier", "detector"])
def test_mediapipe_returns_our_labels_and_scores(answers, apps, name):
    assert_same_findings(answers["mediapipe", name]["result"], apps[name].expected)


def test_the_page_shows_the_scores_from_local_files_alone(answers, app):
    answer = answers["page", app.result.path.stem]
    rows = [(label, float(text[:-1]) / 100) for label, _, text in answer["result"]["rows"]]
    least = 0.5 if "detector" in app.result.path.stem else 0
    expected = [(label, score) for label, score in app.expected if score >= least]
    assert_same_findings(rows, expected)
    assert answer["outside"] == []


def test_the_page_keeps_class_names_as_text(answers):
    shown = answers["page", "classifier"]["result"]
    assert sorted(label for label, _, _ in shown["rows"]) == sorted(NAMES)
    assert shown["tags"] == ["meter"]


def test_the_page_draws_a_detectors_boxes(answers, app_folder):
    def count_of_first_colour(name):
        screenshot = np.asarray(Image.open(app_folder / f"{name}.tflite.png").convert("RGB"))
        return (np.abs(screenshot - np.array([18, 89, 161])).max(-1) < 3).sum()

    assert count_of_first_colour("detector") > 500 > count_of_first_colour("classifier")


@pytest.mark.parametrize("files", MISTAKES, ids=" ".join)
def test_the_page_names_a_wrong_file(answers, files):
    assert MISTAKES[files] in answers[files]["result"]["status"]
    assert answers[files]["result"]["rows"] == []


def test_the_example_asks_for_the_version_that_is_tested():
    example, tested = (
        json.loads((folder / "package.json").read_text())["dependencies"]
        for folder in (ROOT / "examples/web", PROGRAMS)
    )
    assert example.items() <= tested.items()
