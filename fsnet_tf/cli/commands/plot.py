"""`fsnet plot`"""

import argparse
from pathlib import Path
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_tf.networks.loading import load_model
from fsnet_tf.networks.plotting import choose_layers, plot


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    model = load_model(arguments.model)
    path = arguments.out or str(Path(arguments.model).with_suffix(".png"))
    plot(model, path, layers=arguments.layers)
    names = [layer.name for layer in choose_layers(model, arguments.layers)]
    return {"picture": path, "layers": names}, f"Wrote {path}, which shows {', '.join(names)}."
