"""`predict` with a classifier."""

import argparse

import numpy as np

from fsnet_lite.classifier import Classifier, are_probabilities, as_probabilities
from fsnet_lite.cli.given_pictures import Result, find_pictures, outcome_of, results_for
from fsnet_lite.cli.running import Outcome
from fsnet_lite.pictures.decoding import least_side_for
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.progress import Progress
from fsnet_lite.support.tables import format_table

_MOST_VALUES = 6


def classify(predictor: Predictor, arguments: argparse.Namespace, progress: Progress) -> Outcome:
    classifier = Classifier(predictor)
    names = classifier.class_names
    feeding = _feeding(predictor)
    assumed = {} if predictor.description else {"assumed": feeding}

    def examine(place: int, pixels: np.ndarray) -> Result:
        outputs = classifier.outputs(pixels)
        probabilities = as_probabilities(predictor, outputs[None])[0]
        best = (-probabilities).argsort(kind="stable")[: arguments.top]
        top = [
            {"class": int(i), "name": names and names[i], "probability": float(probabilities[i])}
            for i in best
        ]
        return {**top[0], "top": top, "outputs": outputs.tolist()} | assumed

    def describe(results: list[Result]) -> str:
        return "\n".join([_table(results, predictor), "", *feeding])

    pictures = find_pictures(arguments.pictures)
    least_side = least_side_for(predictor.preparation.shape)
    return outcome_of(results_for(pictures, least_side, examine, "classifying", progress), describe)


def _feeding(predictor: Predictor) -> list[str]:
    sentences = [f"Pixels went in {predictor.preparation.scaling()}."]
    if predictor.assumes_range:
        sentences[0] += (
            " That is assumed, since the model does not say. --range states it, and `fsnet "
            "evaluate` finds it from labelled pictures."
        )
    if not predictor.description:
        sentences.append("Pictures were stretched to its size, since it names no way to resize.")
    if predictor.labels:
        sentences.append(f"The names of the classes are from {predictor.labels.origin}.")
    return sentences


def _table(results: list[Result], predictor: Predictor) -> str:
    """Other values than probabilities, with no names, may be logits or a regression's."""
    outputs = np.array([result["outputs"] for result in results])
    if predictor.class_names or are_probabilities(predictor, outputs):
        return format_table(["picture", "classes"], [[r["picture"], _top(r)] for r in results], 2)
    if outputs.shape[1] == 1:
        return format_table(["picture", "output"], [[r["picture"], _values(r)] for r in results], 2)
    rows = [[result["picture"], _values(result), _top(result)] for result in results]
    return format_table(["picture", "outputs", "classes, if the outputs are logits"], rows, 3)


def _top(result: Result) -> str:
    return ", ".join(f"{c['name'] or c['class']} ({c['probability']:.1%})" for c in result["top"])


def _values(result: Result) -> str:
    values = [f"{value:.6g}" for value in result["outputs"]]
    return ", ".join(values[:_MOST_VALUES] + ["..."] * (len(values) > _MOST_VALUES))
