"""Reads exported files with the schema alone, not with the exporter's code."""

import numpy as np
from ai_edge_litert import schema_py_generated as schema

OPERATORS = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}


def unpack(path):
    return schema.ModelT.InitFromPackedBuf(path.read_bytes(), 0)


def operators(path):
    model = unpack(path)
    return [
        OPERATORS[model.operatorCodes[operator.opcodeIndex].builtinCode]
        for graph in model.subgraphs
        for operator in graph.operators
    ]


def float_tensors(path):
    return sum(t.type == schema.TensorType.FLOAT32 for t in unpack(path).subgraphs[0].tensors)


def relative_error(actual, expected):
    return np.linalg.norm(actual - np.asarray(expected, np.float32)) / np.linalg.norm(expected)
