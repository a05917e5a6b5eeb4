"""Trains and measures the networks of the manual's tables on CIFAR-10.

    python cifar10.py mlperf    # Files for a microcontroller, within MLPerf Tiny's limits
    python cifar10.py paper     # ResNet-20, dense and with a quarter of the weights

The data is `tfds:cifar10`, or an .npz file with x_train, y_train, x_test and y_test. A table
takes hours. If it is started again, it goes on where it stopped.
"""

import argparse
import csv
import os
import platform
from pathlib import Path
from typing import Any

import fsnet_tf as fs

if platform.machine() == "x86_64":  # As `fsnet train` does, before TensorFlow is imported.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")

SMALL = {"model": "thumbnet", "target": "micro-kernel", "budget": 98_496}
MLPERF = SMALL | {"max_macs": "12.5M", "ram": "56KB"}
LONG = {"recipe": "thumb-long", "bits": 4}
RESNET = {"model": "resnet20", "target": "micro-kernel", "recipe": "thumb", "epochs": 40}
RESNET["scales"] = (0.5, 0.5, 0.75, 0.75, 1.0)  # Pictures that grow halve the hours.
TABLES: dict[str, dict[str, dict[str, Any]]] = {
    "mlperf": {
        "fs": MLPERF,
        "narrow": MLPERF | {"ratio": None},
        "separable": MLPERF | {"separable": True},
        "fs-long": MLPERF | LONG,
        "fs-40kb": SMALL | LONG | {"budget": "40KB", "epochs": 50},
    },
    "paper": {
        "dense": RESNET | {"ratio": None},
        "paper-layout": RESNET | {"ratio": 4, "layout": "paper"},
        "aligned-layout": RESNET | {"ratio": 4},
        # These tell apart what the layer, the depth and the length cost.
        "half-width": RESNET | {"ratio": None, "width": 0.5},
        "shallow-dense": RESNET | {"ratio": None, "model": "resnet8"},
        "shallow-aligned": RESNET | {"ratio": 4, "model": "resnet8"},
        "short-dense": RESNET | {"ratio": None, "epochs": 10},
        "short-aligned": RESNET | {"ratio": 4, "epochs": 10},
    },
}

parser = argparse.ArgumentParser()
parser.add_argument("table", choices=TABLES)
parser.add_argument("--data", default="tfds:cifar10")
parser.add_argument("--rows", nargs="+", help="default: all")
parser.add_argument("--epochs", type=int, help="for a short trial")
arguments = parser.parse_args()
rows, data = TABLES[arguments.table], arguments.data
if unknown := set(arguments.rows or ()) - set(rows):
    parser.error(f"the table has no row {min(unknown)!r}, only {', '.join(rows)}")
changes = {"epochs": arguments.epochs} if arguments.epochs else {}

lines = []
for name in arguments.rows or rows:
    run = Path("cifar10-runs", name)
    if not (run / "report.html").exists():
        fs.training.train(data=data, out=run, **rows[name] | changes)
    model, file = fs.load_model(run / "model.keras"), run / "model.tflite"
    accuracies = (
        f"{title} {fs.training.evaluate(network, data, 'test')['accuracy']:.2%}"
        for title, network in (("float", model), ("quantized", fs.quantize(model)), ("file", file))
    )
    log = csv.DictReader((run / "log.csv").read_text().splitlines())
    hours = sum(float(epoch["seconds"]) for epoch in log) / 3600
    lines.append(
        f"{name}: {model.count_params():,} parameters, {file.stat().st_size:,} bytes, "
        f"{', '.join(accuracies)}, {hours:.2f} hours"
    )
print(*lines, sep="\n")
