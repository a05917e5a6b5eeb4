"""Narrows the ranges of inner tensors to those of least error."""

from collections.abc import Collection

from fsnet_tf.export.conversion.float_file import FloatFile
from fsnet_tf.export.refining.survey import Survey
from fsnet_tf.export.refining.weighted import weighted_operators

# Each rounds its result to levels that it is free to choose.
_ARITHMETIC = ("ADD", "HARD_SWISH", "LEAKY_RELU", "MEAN", "MUL", "PRELU", "SUB")
# A range that stays wider than this share of itself is not worth the risk.
_WIDEST = 0.9


def clipped(floats: FloatFile, survey: Survey, but: Collection[int]) -> FloatFile | None:
    """Returns a copy, or None if no range would change.

    What comes before the first weights or after the last is the user's own, and stays whole.
    """
    graph, weighted = floats.graph, weighted_operators(floats.graph)
    behind_weights, ending = set[int](), set(graph.subgraph.outputs)
    for operator in graph.operators:
        if operator in weighted or behind_weights.intersection(operator.inputs):
            behind_weights.update(operator.outputs)
    for operator in reversed(graph.operators):
        if operator not in weighted and ending.intersection(operator.outputs):
            ending.update(operator.inputs)
    inner = behind_weights.intersection(survey.channels).difference(ending, but)

    twin, changed = floats.copy(), False
    for operator in graph.operators:
        if operator not in weighted and graph.name_of(operator) not in _ARITHMETIC:
            continue
        if (tensor := int(operator.outputs[0])) in inner:
            figures = survey.channels[tensor]
            least, greatest = figures.low.min(), figures.high.max()
            low, high = figures.histogram.least_error_range()
            low, high = max(low, least), min(high, greatest)
            if 0 < high - low < _WIDEST * (greatest - least):
                twin.set_range(tensor, low, high)
                changed = True
    return twin if changed else None
