"""Writes a model as a small flatbuffer.

In a small network the tables and names weigh a third as much as the weights. So this drops
what nothing reads, and stores equal vectors and tables once.
"""

from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

_BUFFER_ALIGNMENT = 16  # The schema asks for it; its generated Python code does not do it.


def serialize(model: Any) -> bytes:
    """Returns the file's bytes. The model is of no use afterwards."""
    for index in range(len(model.subgraphs)):
        _drop_unused_tensors(model, index)
    _merge_buffers(model)
    model.description = None
    model.buffers = [_AlignedBuffer(buffer.data) for buffer in model.buffers]
    for graph in model.subgraphs:
        _slim_tensors(graph)
        for operator in graph.operators or []:
            operator.builtinOptions = _shared(operator.builtinOptions)
    builder = _SharingBuilder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def _drop_unused_tensors(model: Any, graph_index: int) -> None:
    graph = model.subgraphs[graph_index]
    lists = [
        (owner, field)
        for owner in (graph, *(graph.operators or []))
        for field in ("inputs", "outputs", "intermediates")
        if getattr(owner, field, None) is not None
    ]
    used = sorted({int(i) for owner, field in lists for i in getattr(owner, field)} - {-1})
    renumbered = {old: new for new, old in enumerate(used)} | {-1: -1}
    graph.tensors = [graph.tensors[i] for i in used]
    for owner, field in lists:
        setattr(owner, field, np.array([renumbered[i] for i in getattr(owner, field)], np.int32))
    for signature in model.signatureDefs:
        if signature.subgraphIndex == graph_index:
            for entry in (*signature.inputs, *signature.outputs):
                entry.tensorIndex = renumbered[entry.tensorIndex]


def _merge_buffers(model: Any) -> None:
    buffers, index_of = [schema.BufferT()], {b"": 0}
    for owner in (*(t for graph in model.subgraphs for t in graph.tensors), *model.metadata):
        buffer = model.buffers[owner.buffer]
        content = b"" if buffer.data is None else bytes(buffer.data)
        if content not in index_of:
            index_of[content] = len(buffers)
            buffers.append(buffer)
        owner.buffer = index_of[content]
    model.buffers = buffers


def _slim_tensors(graph: Any) -> None:
    named = {*graph.inputs, *graph.outputs}
    for index, tensor in enumerate(graph.tensors):
        if index not in named:
            tensor.name = None
        # It matters only for scalars, which it tells from tensors of unknown rank.
        tensor.hasRank = tensor.hasRank and not np.size(tensor.shape)
        parameters = tensor.quantization
        if parameters is None or parameters.scale is None:
            tensor.quantization = None
        else:
            parameters.min = parameters.max = None
            tensor.quantization = _shared(parameters)


def _key(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.tobytes()
    return repr(value)


class _SharingBuilder(flatbuffers.Builder):
    def __init__(self) -> None:
        super().__init__()
        self.written: dict[Any, int] = {}

    def CreateNumpyVector(self, values: np.ndarray) -> int:
        key = _key(values)
        if key not in self.written:
            self.written[key] = super().CreateNumpyVector(values)
        return self.written[key]


class _SharedTable:
    def __init__(self, table: Any) -> None:
        self.table = table

    def Pack(self, builder: _SharingBuilder) -> int:
        key = (type(self.table), *map(_key, vars(self.table).values()))
        if key not in builder.written:
            builder.written[key] = self.table.Pack(builder)
        return builder.written[key]


def _shared(table: Any) -> _SharedTable | None:
    return None if table is None else _SharedTable(table)


class _AlignedBuffer:
    def __init__(self, data: np.ndarray | None) -> None:
        self.content = b"" if data is None else bytes(data)

    def Pack(self, builder: _SharingBuilder) -> int:
        vector = None
        if self.content:
            builder.Prep(_BUFFER_ALIGNMENT, len(self.content))
            vector = builder.CreateByteVector(self.content)
        schema.BufferStart(builder)
        if vector is not None:
            schema.BufferAddData(builder, vector)
        return int(schema.BufferEnd(builder))
