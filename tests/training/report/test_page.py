"""The page, as a parser reads it, for made-up answers whose figures are known."""

import base64
import io
import types
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from fsnet_tf.data.arrays.on_disk import DiskArray, array_split
from fsnet_tf.detection import Detections, MeanAveragePrecision
from fsnet_tf.evaluation.classifiers import Answers
from fsnet_tf.evaluation.detectors import Sighting, Sightings
from fsnet_tf.training.finishing.outcome import Outcome
from fsnet_tf.training.report.findings import of_classifier, of_detector
from fsnet_tf.training.report.page import write_report

NAMES = ('</td><script>alert("x")</script>', "向日葵 & ひまわり")
MODEL = types.SimpleNamespace(name="<video>", count_params=lambda: 1234)


class Page(HTMLParser):
    def __init__(self, findings, folder):
        super().__init__()
        self.tags, self.texts = [], []
        row = {"loss": 1, "learning_rate": 0.1, f"val_{findings.metric}": 0.5}
        history = [row | {"epoch": 1}, row | {"epoch": 2, f"val_{findings.metric}": None}]
        write_report(folder / "page.html", MODEL, history, findings, Outcome(len(findings.split)))
        self.bytes = (folder / "page.html").stat().st_size
        self.feed((folder / "page.html").read_text("utf-8"))
        self.text = "|".join(self.texts)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def shades_of_pictures(self):
        sources = [tag["src"] for _, tag in self.tags if "validation picture" in tag.get("alt", "")]
        files = (io.BytesIO(base64.b64decode(source.partition(",")[2])) for source in sources)
        return [Image.open(file).getpixel((0, 0))[0] for file in files]


def split_of(names, truth):
    """Each picture's shade is its place."""
    shades = np.arange(len(truth)).astype(np.uint8)[:, None, None, None]
    pictures = DiskArray.from_chunks([np.tile(shades, (1, 8, 8, 1))])
    return array_split("pets", "validation", names, pictures, truth)


def classifiers_page(names, truth, probabilities, folder):
    answers = Answers(names, truth, probabilities)
    return Page(of_classifier(answers, split_of(names, truth)), folder)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    second = np.array([0.1, 0.6, 0.2, 0.9, 0.1, 0.8, 0.3, 0.7, 0.9])
    truth, probabilities = np.array([0] * 5 + [1] * 4), np.stack([1 - second, second], 1)
    return classifiers_page(NAMES, truth, probabilities, tmp_path_factory.mktemp("page"))


def test_names_stay_text_and_nothing_is_fetched(page):
    assert set(NAMES) <= set(page.texts)
    assert not {name for name, _ in page.tags} & {"script", "video", "link", "a"}
    assert all(tag["src"].startswith("data:") for _, tag in page.tags if "src" in tag)


def test_the_figures_have_their_intervals_and_a_caution(page):
    assert "66.7%| on 9 validation pictures (95% interval: 35.4% to 87.9%)" in page.text
    assert f"{NAMES[0]}|5|60.0%|23.1% to 88.2%|{NAMES[1]}|4|75.0%|30.1% to 95.4%" in page.text
    assert "9 validation pictures are too few" in page.text


def test_the_matrix_has_a_row_for_each_true_class(page):
    assert f"{NAMES[0]}|3|2|{NAMES[1]}|1|3|Worst mistakes" in page.text


def test_the_surest_mistakes_come_first_with_their_own_pictures(page):
    assert page.shades_of_pictures() == [3, 6, 1]
    assert f"is |{NAMES[0]}| (10%)|taken for |{NAMES[1]}| (90%)|validation picture 4" in page.text


def test_with_200_classes_it_stays_small_and_leads_with_the_worst(tmp_path):
    names, truth = tuple(f"種類{i}" for i in range(200)), np.arange(995) // 5
    chosen = np.where(np.arange(995) % 5, truth, (truth + 1) % 200)
    chosen[truth == 150] = 170
    page = classifiers_page(names, truth, np.eye(200)[chosen], tmp_path)
    assert page.bytes < 250_000
    assert "95% interval|種類150|5|0.0%" in page.text
    assert "種類199|0|not measured" in page.text
    assert f"the other 180|種類150|0|5|{'0|' * 19}種類170|0|4|{'0|' * 18}1|" in page.text
    assert "too few" not in page.text


def test_a_detectors_page_draws_the_boxes_of_its_worst_picture_first(tmp_path):
    box, astray = [0.1, 0.2, 0.5, 0.9], [0.6, 0.0, 1.0, 0.1]
    objects = {"bbox": np.array([box]), "label": np.array([1]), "is_difficult": np.array([False])}
    metric, pictures = MeanAveragePrecision(NAMES), []
    for corners in (box, box, astray, box):
        found = Detections(np.array([corners, astray]), np.array([1, 0]), np.array([0.82, 0.22]))
        metric.add(found, objects, (100, 100))
        pictures.append(Sighting(found, objects, (100, 100)))
    split = split_of(NAMES, np.zeros(4, int))
    page = Page(of_detector(Sightings(NAMES, pictures, metric), split), tmp_path)
    assert page.shades_of_pictures() == [2, 0, 1, 3]
    assert "by Pascal VOC's rules at an IoU of 0.5|AP50-95|" in page.text
    assert "threshold of 0.55. There the precision is 75.0% (" in page.text
    assert f"{NAMES[1]}| 82%|0 of 1 object found, and 1 false" in page.text
    places = [tag["style"] for _, tag in page.tags if "inset" in tag.get("style", "")]
    assert places[0].startswith("inset:10.0% 10.0% 50.0% 20.0%")
    assert places[1].startswith("inset:60.0% 90.0% 0.0% 0.0%")


@pytest.mark.parametrize(
    ("counts", "is_rare"), [((40, 9), True), ((200, 10), False), ((20, 5), False), ((1, 0), False)]
)
def test_a_class_is_rare_if_it_has_few_pictures_and_a_small_share(counts, is_rare):
    names, truth = ("cat", "lynx"), np.repeat([0, 1], counts)
    findings = of_classifier(Answers(names, truth, np.eye(2)[truth]), split_of(names, truth))
    assert ("little about 'lynx'," in (findings.words_for_rare_classes() or "")) == is_rare
