"""Runs some operators of an unpacked file, to see its inner tensors."""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from fsnet_tf.export.graph import Graph
from fsnet_tf.export.serialize import serialize
from fsnet_tf.networks.calibration import Calibration

# Tensors by their index, for one batch, as the file holds them.
Values = dict[int, np.ndarray]


class Part:
    """The operators of the main graph that lead from the `known` tensors to the `wanted` ones.

    Later changes to the graph do not reach it.
    """

    def __init__(self, graph: Graph, known: Collection[int], wanted: Collection[int]) -> None:
        self._wanted, known = sorted(set(map(int, wanted))), set(map(int, known))
        self._outputs = [tensor for tensor in self._wanted if tensor not in known]
        operators = _leading_to(graph, self._outputs, known)
        self._inputs = sorted(known.intersection(i for op in operators for i in op.inputs))
        self._shapes: list[tuple[int, ...]] | None = None
        if self._outputs:
            content = serialize(_file_of(graph, operators, self._inputs, self._outputs))
            self._interpreter = Interpreter(model_content=content, num_threads=1)
            self._entrances = [x["index"] for x in self._interpreter.get_input_details()]
            self._exits = [x["index"] for x in self._interpreter.get_output_details()]

    def run(self, known: Mapping[int, np.ndarray]) -> Values:
        made = dict(zip(self._outputs, self._invoke(known) if self._outputs else (), strict=True))
        return {i: made[i] if i in made else known[i] for i in self._wanted}

    def _invoke(self, known: Mapping[int, np.ndarray]) -> list[np.ndarray]:
        interpreter, arrays = self._interpreter, [known[i] for i in self._inputs]
        if (shapes := [array.shape for array in arrays]) != self._shapes:
            for index, shape in zip(self._entrances, shapes, strict=True):
                interpreter.resize_tensor_input(index, shape)
            interpreter.allocate_tensors()
            self._shapes = shapes
        for index, array in zip(self._entrances, arrays, strict=True):
            interpreter.set_tensor(index, array)
        interpreter.invoke()
        return [np.asarray(interpreter.get_tensor(index)) for index in self._exits]


def feeds(graph: Graph, calibration: Calibration) -> Iterator[Values]:
    """Yields the file's inputs, which must be in the Keras model's order."""
    for batch in calibration.batches(calibration.fixed_batch or 1):
        pairs = zip(map(int, graph.subgraph.inputs), batch, strict=True)
        yield {tensor: _as_held(graph, tensor, array) for tensor, array in pairs}


def probe(graph: Graph, tensors: Collection[int], *calibrations: Calibration) -> Iterator[Values]:
    part = Part(graph, graph.subgraph.inputs, tensors)
    for calibration in calibrations:
        yield from map(part.run, feeds(graph, calibration))


def as_real(graph: Graph, tensor: int, values: np.ndarray) -> np.ndarray:
    scale, zero = graph.levels_of(tensor) or (1.0, 0)
    return (values.astype(np.float32) - zero) * np.float32(scale)


def _as_held(graph: Graph, tensor: int, values: np.ndarray) -> np.ndarray:
    dtype = np.dtype(graph.type_of(tensor))
    if dtype.kind in "iu" and (levels := graph.levels_of(tensor)):
        codes = np.round(values.astype(np.float32) / levels[0]) + levels[1]
        values = np.clip(codes, np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.ascontiguousarray(values, dtype)


def _leading_to(graph: Graph, outputs: Sequence[int], known: set[int]) -> list[Any]:
    """An operator without outputs sets something up, such as a table, so every part has it."""
    needed, operators = set(outputs), []
    for operator in reversed(graph.operators):
        made = set(() if operator.outputs is None else operator.outputs)
        if not made or needed & made:
            operators.append(operator)
            needed |= set(() if operator.inputs is None else operator.inputs) - known
    return operators[::-1]


def _file_of(graph: Graph, operators: Sequence[Any], inputs: list[int], outputs: list[int]) -> Any:
    """Copies whatever `serialize` changes."""
    used = {*inputs, *outputs}
    for operator in operators:
        for tensors in (operator.inputs, operator.outputs, operator.intermediates):
            used.update(() if tensors is None else tensors)
    tensors = list(graph.tensors)
    for index in used - {-1}:
        tensors[index] = copy.copy(tensors[index])
        tensors[index].quantization = copy.copy(tensors[index].quantization)
    main = schema.SubGraphT(tensors, inputs, outputs, list(map(copy.copy, operators)))
    file = copy.copy(graph.model)
    file.subgraphs = [main, *copy.deepcopy(file.subgraphs[1:])]
    file.signatureDefs, file.metadata = [], []
    return file
