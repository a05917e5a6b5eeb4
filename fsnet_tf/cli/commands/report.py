"""`fsnet report`"""

import argparse
from dataclasses import asdict
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.forms.stored_layer import table_of
from fsnet_tf.export.problems import of_the_speed
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.reporting import report
from fsnet_tf.networks.signature import input_specs


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    model = load_model(arguments.model)
    figures = report(model)
    asked = {name: getattr(arguments, name) for name in ("target", "bits", "prefer", "processor")}
    wanted = wanted_file(description_of(model), **asked)
    stored = [layer for _, layer in forecast(model, input_specs(model), wanted) or ()]
    data = figures.to_dict() | {"factored": [asdict(layer) for layer in stored]}
    if not stored:
        return data, str(figures)
    size = f"these layers take about {sum(layer.bytes for layer in stored):,} bytes."
    if wanted.usual_form == "custom":
        words = f"In a file for {wanted.target_name} {size}"
    else:
        words = (
            f"In a factored file {size} Each speed-up is an estimate, over the plain int8 layer."
        )
    words = " ".join(filter(None, [words, wanted.note, *of_the_speed(stored, wanted)]))
    return data, f"{figures}\n\n{words}\n\n{table_of(stored)}"
