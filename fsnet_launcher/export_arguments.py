"""The arguments of `export`."""

import argparse

from fsnet_launcher.shared_arguments import (
    SOURCES,
    add_bits,
    add_goal,
    add_range,
    add_skip_damaged,
    add_target,
    count,
)

_FORMS = ("factored", "compact", "expanded", "custom")


def add_export_arguments(export: argparse.ArgumentParser) -> None:
    export.add_argument("model", metavar="MODEL", help="a .keras or .h5 file")
    export.add_argument(
        "--data",
        required=True,
        metavar="SOURCE",
        help=f"to calibrate on: {SOURCES}; or an .npy file of inputs as the model takes them",
    )
    add_range(export, "those that it records, or else 0 255")
    export.add_argument("--out", metavar="FILE", help="default: MODEL, ending in .tflite")
    add_skip_damaged(export)
    add_target(export, "it chooses the form, the types and the metadata")
    export.add_argument(
        "--form",
        choices=_FORMS,
        help="factored is small, and fast on stock runtimes; compact is the smallest, and fast "
        "with our delegate; expanded is a dense network's file; custom is for micro-kernel; "
        "default: the target's, or compact",
    )
    add_bits(
        export,
        "4 needs the factored form or micro-kernel; default: those MODEL was trained for, or 8",
    )
    add_goal(export)
    export.add_argument(
        "--io-dtype",
        choices=("float32", "int8", "uint8"),
        help="of the file's inputs and outputs; default: the target's, or float32",
    )
    export.add_argument(
        "--keep-float",
        nargs="+",
        metavar="LAYER",
        help="layers that stay float32, each by its name or a regex",
    )
    export.add_argument(
        "--no-refine",
        action="store_true",
        help="skip the steps that bring the file nearer to the model, such as correcting each "
        "channel's mean",
    )
    export.add_argument(
        "--c-array", metavar="FILE", help="also write the model as C source, such as model.h"
    )
    export.add_argument(
        "--firmware",
        metavar="DIR",
        help="also write C++ sources that run the model in tflite-micro, with our kernel if it "
        "needs that",
    )
    export.add_argument(
        "--multi-label",
        action="store_true",
        help="a picture may have several classes, so add a sigmoid and no softmax; default: if "
        "MODEL was compiled with a binary crossentropy",
    )
    ending = export.add_argument_group("a detector's last operator, TFLite_Detection_PostProcess")
    ending.add_argument(
        "--raw",
        action="store_true",
        help="leave it out: raw boxes and scores; for android and web, also a classifier's logits",
    )
    ending.add_argument("--score-threshold", type=float, metavar="SCORE", help="default: 0.01")
    ending.add_argument("--iou-threshold", type=float, metavar="IOU", help="default: 0.45")
    ending.add_argument(
        "--max-detections",
        type=count,
        metavar="N",
        help="default: 200, or 10 for micro, micro-kernel and ethos-u",
    )
