"""The sections about a detector: precision against recall, and its boxes on the worst pictures."""

from collections.abc import Mapping, Sequence

import numpy as np

from fsnet_tf.data import Split
from fsnet_tf.evaluation.detectors import Sighting, Sightings
from fsnet_tf.support.uncertainty import Interval, bootstrap_intervals, wilson_interval
from fsnet_tf.training.report.charts import precision_chart
from fsnet_tf.training.report.markup import Html, counted, name_of, remark, section, tag
from fsnet_tf.training.report.pictures import origin, thumbnails

_COLOURS = (
    *("#1f77b4", "#e6550d", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#c9439f", "#8a8b00", "#0f9aa8"),
)
_OTHER_COLOUR = "#666"
_THRESHOLDS = tuple(twentieths / 20 for twentieths in range(1, 20))
_MOST_PICTURES = 6
_MOST_BOXES = 60  # Of each kind, in a picture.
_SIDE = 480


def detector_sections(sightings: Sightings, split: Split) -> list[Html]:
    objects = np.array([row.objects for row in sightings.metric.result().classes])
    commonest = np.argsort(-objects, kind="stable")[: np.count_nonzero(objects)]
    colours = dict(zip(commonest.tolist(), _COLOURS, strict=False))
    threshold = _best_threshold(sightings)
    tallies = _tallies(sightings, threshold)
    return [
        _precision(sightings, colours, threshold, tallies),
        _worst_pictures(sightings, split, colours, threshold, tallies),
    ]


def _best_threshold(sightings: Sightings) -> float:
    """The one with the highest F1, or the middle one of several."""
    found, missed, false = np.array([_tallies(sightings, one).sum(0) for one in _THRESHOLDS]).T
    f1 = 2 * found / (2 * found + missed + false)
    best = np.flatnonzero(f1 == f1.max())
    return _THRESHOLDS[best[len(best) // 2]]


def _tallies(sightings: Sightings, threshold: float) -> np.ndarray:
    """Returns each picture's numbers of objects found, objects missed, and false boxes."""
    missed, false = np.array(sightings.metric.mistakes(threshold)).T
    objects = np.array([np.sum(~one.objects["is_difficult"]) for one in sightings.pictures])
    return np.stack([objects - missed, missed, false], axis=1)


def _precision(
    sightings: Sightings, colours: Mapping[int, str], threshold: float, tallies: np.ndarray
) -> Html:
    curves = [(*curve, colours.get(i)) for i, curve in enumerate(sightings.metric.curves())]
    keys = [(colour, name_of(sightings.class_names[label])) for label, colour in colours.items()]
    if len(keys) < len(curves):
        keys.append(("#ccc", tag("i", "the others")))
    legend = [tag("li", tag("b", style=f"background:{colour}"), name) for colour, name in keys]
    return section(
        "Precision against recall",
        remark(
            "Recall is the share of the objects that it finds, and precision the share of its "
            "boxes that are right, with an IoU of at least 0.5. A class's AP is the area under "
            "its curve."
        ),
        tag("div", precision_chart(curves), tag("ul", legend, class_="legend"), class_="beside"),
        tag("p", _balance(threshold, tallies)),
    )


def _balance(threshold: float, tallies: np.ndarray) -> str:
    def shares(times: np.ndarray) -> np.ndarray:
        found, missed, false = times @ tallies
        with np.errstate(invalid="ignore"):
            return found / np.array([found + false, found + missed])

    if not tallies[:, 0].any():
        return "It finds none of the objects."
    pictures = len(tallies)
    precision, recall = (
        _with_interval(share, ends, pictures)
        for share, ends in zip(
            shares(np.ones(pictures)), bootstrap_intervals(shares, pictures), strict=True
        )
    )
    return (
        f"On these pictures the two balance best at a threshold of {threshold:.2f}. There the "
        f"precision is {precision}, and the recall {recall}."
    )


def _with_interval(share: float, drawn: Interval | None, pictures: int) -> str:
    """Where all pictures agree, drawing them again shows no spread."""
    interval = drawn if drawn and drawn.low < drawn.high else wilson_interval(share, pictures)
    return f"{share:.1%} ({interval})"


def _worst_pictures(
    sightings: Sightings,
    split: Split,
    colours: Mapping[int, str],
    threshold: float,
    tallies: np.ndarray,
) -> Html:
    worst = np.argsort(-tallies[:, 1:].sum(1), kind="stable")[:_MOST_PICTURES].tolist()
    cards = []
    for place, picture in zip(worst, thumbnails(split, worst, _SIDE), strict=True):
        boxes = _boxes(sightings.pictures[place], threshold, sightings.class_names, colours)
        found, missed, false = tallies[place].tolist()
        words = f"{found} of {counted(found + missed, 'object')} found, and {false} false"
        caption = tag("figcaption", tag("div", words), origin(split, place))
        cards.append(tag("figure", tag("div", picture, boxes, class_="scene"), caption))
    words = f"A solid box is the model's, with a score of at least {threshold:.2f}. "
    words += "A dashed one is a labelled object. Point at a box to see its name."
    return section("Worst pictures", remark(words), tag("div", cards, class_="cards scenes"))


def _boxes(
    sighting: Sighting, threshold: float, names: Sequence[str], colours: Mapping[int, str]
) -> list[Html]:
    """They are elements over the picture, so that their names stay text."""

    def box(corners: np.ndarray, label: int, score: float | None) -> Html:
        top, left, bottom, right = np.clip(corners, 0, 1)
        place = f"inset:{top:.1%} {1 - right:.1%} {1 - bottom:.1%} {left:.1%}"
        style = f"{place};--colour:{colours.get(label, _OTHER_COLOUR)}"
        if score is None:
            return tag("div", class_="true", style=style, title=names[label])
        words = tag("span", name_of(names[label]), f" {score:.0%}")
        return tag("div", words, style=style, title=f"{names[label]} {score:.0%}")

    found, objects = sighting.found.above(threshold), sighting.objects
    true = [box(*pair, None) for pair in zip(objects["bbox"], objects["label"], strict=True)]
    ours = list(map(box, found.boxes[:_MOST_BOXES], found.labels, found.scores))
    return [*true[:_MOST_BOXES], *reversed(ours)]
