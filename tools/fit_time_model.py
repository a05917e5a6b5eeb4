"""Checks the table of times by which the factored form chooses, and fits a new one.

It times each way to store some convolutions on stock LiteRT, and fits the table by least squares.
Run it on an idle machine. If the new table is clearly nearer, copy it into
`fsnet_tf/export/forms/factored/costs.py`.
"""

import itertools
import json
import statistics

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.factored import costs
from fsnet_tf.export.forms.factored.choice import Option, options_for
from fsnet_tf.export.forms.factored.convolution import Convolution
from fsnet_tf.export.forms.factored.emission import Weights, replace_operator
from fsnet_tf.export.forms.factored.program import INPUT, Program
from fsnet_tf.export.forms.factored.ranges import Levels
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.serialize import serialize
from fsnet_tf.summary.layout import summary_layout
from fsnet_tf.support.timing import median_milliseconds

# (side, channels, filters, kernel size, ratio, stride)
SHAPES = (
    *((32, 16, 16, 3, 4, 1), (16, 32, 32, 3, 4, 1), (8, 64, 64, 3, 4, 1), (23, 40, 40, 3, 3, 1)),
    *((56, 64, 64, 3, 4, 1), (14, 256, 256, 3, 4, 1), (28, 64, 128, 3, 4, 2)),
    *((75, 64, 64, 3, 16, 1), (14, 128, 512, 1, 4, 1), (14, 512, 128, 1, 4, 1)),
    *((20, 24, 48, 5, 4, 1), (112, 3, 64, 7, 4, 2)),
)
# (side, channels)
SUMS = ((8, 64), (16, 16), (14, 128), (28, 32))
LIKELY_WAYS = 6
ROUNDS = 5


def file_of(convolution: Convolution, option: Option) -> bytes:
    model, subgraph, layout = schema.ModelT(), schema.SubGraphT(), convolution.layout
    model.version, model.buffers, model.subgraphs = 3, [schema.BufferT()], [subgraph]
    model.operatorCodes, model.metadata, model.signatureDefs = [], [], []
    subgraph.tensors, subgraph.operators = [], []
    graph, ones = Graph(model, subgraph), np.ones(layout.filters)
    subgraph.inputs = [graph.add_tensor(convolution.input_shape, np.int8, [1.0])]
    subgraph.outputs = [graph.add_tensor(convolution.output_shape, np.int8, [1.0])]
    kernel = np.ones((layout.filters, *layout.kernel_size, layout.channels), np.int8)
    constants = graph.add_constant(kernel, ones), graph.add_constant(ones.astype(np.int32), ones)
    strides = dict(zip(("strideH", "strideW"), convolution.strides, strict=True))
    Editor(graph).add("CONV_2D", [*subgraph.inputs, *constants], *subgraph.outputs, **strides)
    if option.name != "whole":
        weights = Weights(np.ones(layout.length, np.int8), ones, ones, option.packed)
        levels = dict.fromkeys(range(len(option.steps)), Levels(1.0, 0))
        replace_operator(graph, graph.operators[0], convolution, option.steps, weights, levels)
    return serialize(model)


def likely_ways(side: int, *shape: int) -> dict[Option, Convolution]:
    """Those that might be chosen, by the table as it stands."""
    channels, filters, size, ratio, stride = shape
    layout = summary_layout((size, size), channels, filters, ratio)
    convolution = Convolution(layout, (1, side, side, channels), (stride, stride), pads=True)
    ways = []
    for packed in (False, True):
        plain, *others = options_for(convolution, packed)
        ways += plain, *sorted(others, key=lambda way: way.nanoseconds * way.bytes)[:LIKELY_WAYS]
    return dict.fromkeys(ways, convolution)


def bare_sums(side: int, channels: int) -> dict[Option, Convolution]:
    """Real layers mix the operators in such like shares that a fit can't tell them apart."""
    ways = {}
    for terms, additions, pads in itertools.product((3, 9), (0, 4), (0, 2)):
        layout = summary_layout((1, 1), channels, channels)
        convolution = Convolution(layout, (1, terms * side, side, channels), (terms, 1))
        program, tensor = Program(convolution.input_shape), INPUT
        for _ in range(additions):
            tensor = program.add_up([tensor, tensor])
        for _ in range(pads):
            tensor = program.along(tensor, 3, 1, channels)
        steps = program.steps_to(program.gains(tensor, terms))
        ways[Option("bare", True, False, 0, 0, steps)] = convolution
    return ways


def rows_of(ways: dict[Option, Convolution]) -> list[list[float]]:
    """Each way's work over its time, so that the fit weighs relative errors."""
    interpreters = {way: Interpreter(model_content=file_of(ways[way], way)) for way in ways}
    for interpreter in interpreters.values():
        interpreter.allocate_tensors()
    times = median_milliseconds({way: i.invoke for way, i in interpreters.items()}, ROUNDS)
    works = {way: costs.work_of(ways[way], way.steps, way.packed) for way in ways}
    return [[works[way][kind] / times[way] / 1e6 for kind in costs.NANOSECONDS] for way in ways]


def main() -> None:
    groups = [likely_ways(*shape) for shape in SHAPES] + [bare_sums(*shape) for shape in SUMS]
    rows = [row for ways in groups for row in rows_of(ways)]
    fitted = np.linalg.lstsq(rows, np.ones(len(rows)))[0]
    table = {kind: float(f"{x:.3g}") for kind, x in zip(costs.NANOSECONDS, fitted, strict=True)}
    print(json.dumps(table, indent=4))
    for name, values in (("This table", table), ("The table in use", costs.NANOSECONDS)):
        errors = np.abs(np.dot(rows, list(values.values())) - 1)
        print(f"{name} is off by {statistics.median(errors):.1%} on the median way.")


if __name__ == "__main__":
    main()
