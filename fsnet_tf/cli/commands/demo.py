"""`fsnet demo`"""

import argparse
from dataclasses import asdict
from typing import Any

from fsnet_lite.support.progress import Progress
from fsnet_lite.support.tables import format_table
from fsnet_tf.cli.demo import run_demo


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    result = run_demo(arguments.out, arguments.epochs, progress)
    table = format_table(
        ["network", "form", "accuracy", "bytes", "ms an image"],
        [
            [row.network, row.form, f"{row.accuracy:.1%}", row.bytes, f"{row.milliseconds:.3f}"]
            for row in result.rows
        ],
        labels=2,
    )
    ran_on = f"the compiled op ({result.kernel})" if result.kernel else "the gather, NOT the op"
    text = (
        f"{table}\n\n"
        f"Accuracy is on {result.test_images:,} Fashion-MNIST images that neither training nor "
        "calibration saw.\n"
        "Keras rows: the weights' bytes, and time in batches. int8 rows: the file's bytes, and "
        "time\nfor one image on one thread of LiteRT. Only one row uses our delegate.\n"
        f"The FS network ran in Keras on {ran_on}.\n"
        f"Its predictions are in {result.picture}, beside the models."
    )
    return asdict(result), text
