"""Reads TFLite's standard metadata: how a file takes a picture, and what its classes are called.

The numbers are those of the fields in `metadata_schema.fbs`. The files that it names are in a zip
archive after the model.
"""

import io
import struct
import zipfile
import zlib
from typing import NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from flatbuffers import number_types
from flatbuffers.table import Table

from fsnet_lite.support.labels import names_in
from fsnet_lite.support.text import MOST_BYTES

_NAME = b"TFLITE_METADATA"
_SUBGRAPHS, _INPUTS, _OUTPUTS = 3, 2, 3
_PROCESS_UNITS, _FILES = 4, 6
_UNIT_KIND, _UNIT_OPTIONS, _NORMALIZATION = 0, 1, 1
_MEAN, _DEVIATION = 0, 1
_FILE_NAME, _FILE_KIND, _AXIS_LABELS = 0, 2, 2
_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, RuntimeError, EOFError),
    *(struct.error, zipfile.BadZipFile, zlib.error),
)


class Stated(NamedTuple):
    """An input is (byte - mean) / deviation, with one of each or one for each channel."""

    mean: tuple[float, ...] = ()
    deviation: tuple[float, ...] = ()
    class_names: tuple[str, ...] = ()


def read(content: bytes) -> Stated:
    """Raises a `ValueError` with the cause alone if the metadata is damaged."""
    model = schema.Model.GetRootAs(content)
    try:
        for entry in map(model.Metadata, range(model.MetadataLength())):
            if entry.Name() == _NAME:
                data = model.Buffers(entry.Buffer()).DataAsNumpy().tobytes()
                root = Table(data, struct.unpack_from("<I", data)[0])
                for graph in _tables(root, _SUBGRAPHS)[:1]:
                    return Stated(*_normalization(graph), _class_names(graph, content))
    except _DAMAGE as error:
        raise ValueError(str(error)) from None
    return Stated()


def _normalization(graph: Table) -> tuple[tuple[float, ...], tuple[float, ...]]:
    for unit in _of_the_first(graph, _INPUTS, _PROCESS_UNITS):
        if _byte(unit, _UNIT_KIND) == _NORMALIZATION:
            options = Table(unit.Bytes, unit.Indirect(unit.Pos + _offset(unit, _UNIT_OPTIONS)))
            mean, deviation = _floats(options, _MEAN), _floats(options, _DEVIATION)
            are_numbers = np.isfinite([*mean, *deviation]).all() and all(deviation)
            if not (are_numbers and {len(mean), len(deviation)} <= {1, 3}):
                raise ValueError(f"its mean is {mean!r:.60}, and its deviation {deviation!r:.60}")
            return mean, deviation
    return (), ()


def _class_names(graph: Table, content: bytes) -> tuple[str, ...]:
    """Any lists after the first have the same names in other languages."""
    for file in _of_the_first(graph, _OUTPUTS, _FILES):
        if _byte(file, _FILE_KIND) == _AXIS_LABELS:
            name = file.String(file.Pos + _offset(file, _FILE_NAME)).decode()
            with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open(name) as labels:
                lines = labels.read(MOST_BYTES).decode("utf-8-sig").strip().splitlines()
            return tuple(names_in([line.strip() for line in lines]))
    return ()


def _of_the_first(graph: Table, tensors: int, field: int) -> list[Table]:
    return [table for tensor in _tables(graph, tensors)[:1] for table in _tables(tensor, field)]


def _offset(table: Table, field: int) -> int:
    """It is 0 for a field that is absent."""
    return int(table.Offset(4 + 2 * field))


def _tables(table: Table, field: int) -> list[Table]:
    if not (offset := _offset(table, field)):
        return []
    places = (table.Vector(offset) + 4 * i for i in range(table.VectorLen(offset)))
    return [Table(table.Bytes, table.Indirect(place)) for place in places]


def _byte(table: Table, field: int) -> int:
    offset = _offset(table, field)
    return table.Bytes[table.Pos + offset] if offset else 0


def _floats(table: Table, field: int) -> tuple[float, ...]:
    if not (offset := _offset(table, field)):
        return ()
    return tuple(table.GetVectorAsNumpy(number_types.Float32Flags, offset).tolist())
