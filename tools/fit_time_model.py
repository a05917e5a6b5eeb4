"""Checks a table of times by which the factored form chooses, and fits a new one.

    python tools/fit_time_model.py plain    # or dot-product, if this processor has VNNI

It times each way to store some convolutions on stock LiteRT, and fits the table by least squares.
Run it on an idle machine. If the new table is clearly nearer, copy it into
`fsnet_tf/export/forms/factored/processors.py`.
"""

import argparse
import itertools
import json
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from fsnet_tf.export.editing import Editor
from fsnet_tf.export.forms.factored import costs
from fsnet_tf.export.forms.factored.choice import Option, options_for
from fsnet_tf.export.forms.factored.convolution import Convolution
from fsnet_tf.export.forms.factored.emission import Weights, replace_operator
from fsnet_tf.export.forms.factored.processors import PROCESSORS, Processor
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
LIKELY_WAYS = 5
ROUNDS = 2
THREADS = (1, 2)


class Timing(NamedTuple):
    work: Counter[str]
    nanoseconds: dict[int, float]  # By the number of threads.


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
        others.sort(key=lambda way: way.nanoseconds["plain", 1] * way.bytes)
        ways += plain, *others[:LIKELY_WAYS]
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
        ways[Option("bare", True, False, 0, {}, steps)] = convolution
    return ways


def nanoseconds_of(file: bytes, threads: int) -> float:
    """One interpreter lives at a time, since an idle one's threads spin."""
    interpreter = Interpreter(model_content=file, num_threads=threads)
    interpreter.allocate_tensors()
    return 1e6 * median_milliseconds({0: interpreter.invoke}, 1)[0]


def timings_of(ways: dict[Option, Convolution], processor: Processor) -> list[Timing]:
    """The fastest round counts, less the time of a call that does next to nothing."""
    tiny = Convolution(summary_layout((1, 1), 1, 1), (1, 1, 1, 1))
    files = [file_of(ways[way], way) for way in ways] + [file_of(tiny, options_for(tiny, False)[0])]
    rounds = [[[nanoseconds_of(x, n) for n in THREADS] for x in files] for _ in range(ROUNDS)]
    *times, call = np.min(rounds, axis=0)
    return [
        Timing(
            costs.work_of(ways[way], way.steps, way.packed, processor.filter_tile),
            dict(zip(THREADS, time - call, strict=True)),
        )
        for way, time in zip(ways, times, strict=True)
    ]


def fitted(kinds: list[str], timings: list[Timing], threads: int) -> dict[str, float]:
    """Weighs relative errors. With threads it fits only what comes on top of the shared work."""
    work = np.array([[timing.work[kind] for kind in kinds] for timing in timings])
    alone, times = (np.array([x.nanoseconds[n] for x in timings]) for n in (1, threads))
    to_explain = times if threads == 1 else times - alone / threads
    values = np.linalg.lstsq(work / times[:, None], to_explain / times)[0]
    return {kind: float(f"{value:.2g}") for kind, value in zip(kinds, values, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("processor", choices=PROCESSORS)
    old = PROCESSORS[parser.parse_args().processor]
    groups = [likely_ways(*shape) for shape in SHAPES] + [bare_sums(*shape) for shape in SUMS]
    timings = timings_of({way: x for ways in groups for way, x in ways.items()}, old)
    new = replace(
        old,
        nanoseconds=fitted(list(old.nanoseconds), timings, 1),
        for_threads=fitted(list(old.for_threads), timings, 2),
    )
    print(json.dumps(vars(new), indent=4))
    for (name, table), threads in itertools.product((("new", new), ("old", old)), THREADS):
        errors = [
            abs(table.time_for(x.work, threads) / x.nanoseconds[threads] - 1) for x in timings
        ]
        print(f"On {threads} threads the {name} table is off by {np.median(errors):.0%}.")


if __name__ == "__main__":
    main()
