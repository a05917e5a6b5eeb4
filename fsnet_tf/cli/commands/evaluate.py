"""`fsnet evaluate`"""

import argparse
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_lite.support.tables import format_table
from fsnet_tf.evaluation.evaluator import evaluate
from fsnet_tf.support.uncertainty import Interval, caution

_TITLES = {"ap": "ap at IoU 0.5", "ap_11_point": "ap_11_point at IoU 0.5", "ap50_95": "AP50-95"}
_WORDS = {
    "map": "map {} at IoU 0.5",
    "map_11_point": "map 11 point {} at IoU 0.5",
    "ap50_95": "COCO's AP50-95 {} over IoU 0.5 to 0.95",
    "ap50": "AP50 {}",
    "ap75": "AP75 {}",
}


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    figures = evaluate(
        arguments.model,
        arguments.data,
        arguments.split,
        pixel_range=arguments.range and tuple(arguments.range),
        skip_damaged=arguments.skip_damaged,
        progress=progress,
    )
    classes = figures["classes"]
    table = format_table(
        ["class", *(_TITLES.get(key, key) for key in list(classes[0])[1:])],
        [list(map(_cell, row.values())) for row in classes],
    )
    pictures, split = figures["pictures"], figures["split"]
    interval = figures["interval"] and Interval(*figures["interval"])
    overall = {
        key: _WORDS.get(key, key.replace("_", " ") + " {}").format(
            f"{value:.3f}" if key == "loss" else _cell(value)
        )
        for key, value in figures.items()
        if isinstance(value, float)
    }
    if interval:
        overall[figures["metric"]] += f" (95% interval: {interval})"
    summary = f"On {pictures:,} {split} pictures: {', '.join(overall.values())}."
    lines = [f"{table}\n", summary, caution(pictures, split, interval), *figures.get("assumed", ())]
    return figures, "\n".join(filter(None, lines))


def _cell(value: object) -> object:
    return f"{value:.2%}" if isinstance(value, float) else value
