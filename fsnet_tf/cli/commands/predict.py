"""`fsnet predict`"""

import argparse

from fsnet_lite.cli.predict import predict
from fsnet_lite.cli.running import Outcome
from fsnet_lite.support.progress import Progress
from fsnet_tf.networks.opening import open_predictor


def run(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    return predict(open_predictor(arguments.model, arguments.range), arguments, progress)
