"""Writes the firmware's sources: the model's array, the lines that run it, and our kernel."""

import math
import shutil
import string
from collections.abc import Iterator, Sequence
from pathlib import Path

from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.runtime.library_folders import source_folder
from fsnet_tf.export.custom.operators import ours_in
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets.c_array import byte_list, literal
from fsnet_tf.export.targets.firmware.resolver import ADAPTER_HEADER, registrations

HEADER, _RUNNER, _DATA, _MAKEFILE = "fsnet_model.h", "fsnet_model.cc", "fsnet_data.cc", "Makefile"
_KERNEL = "fsnet_kernel"
# All that an export puts into the folder, and so all that a later one replaces.
ENTRIES = (HEADER, _RUNNER, _DATA, _MAKEFILE, _KERNEL)

_C_TYPES = {"bool": "bool", "float32": "float"}


def write(folder: Path, content: bytes, arena: int, class_names: Sequence[str]) -> None:
    graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(content, 0))[0]
    calls, has_kernel = registrations(graph), bool(ours_in(graph))
    ends = list(_ends(graph))
    labels = "".join(f"    {literal(name)},\n" for name in class_names)
    parts = {
        "arena": arena,
        "bytes": byte_list(content),
        "length": len(content),
        "label_declarations": _label_declarations(len(class_names)) if labels else "",
        "labels": f"\nconst char* const kLabels[kLabelCount] = {{\n{labels}}};\n" if labels else "",
        "declarations": "\n".join(_declaration(graph, *end) for end in ends),
        "definitions": "\n".join(_definition(graph, *end) for end in ends),
        "adapter": f'#include "{_KERNEL}/{ADAPTER_HEADER}"\n' if has_kernel else "",
        "operators": len(calls),
        "registrations": "\n".join(
            f"  if (resolver.{x} != kTfLiteOk) return false;" for x in calls
        ),
    }
    for name in (HEADER, _RUNNER, _DATA, _MAKEFILE):
        template = (source_folder() / "firmware" / f"{name}.in").read_text("utf-8")
        (folder / name).write_bytes(_Template(template).substitute(parts).encode())
    if has_kernel:
        (folder / _KERNEL).mkdir()
        for source in (source_folder() / "micro").glob("fsnet_*"):
            shutil.copyfile(source, folder / _KERNEL / source.name)


class _Template(string.Template):
    delimiter = "`"  # Both $ and @ mean something to make.


def accessors(graph: Graph) -> list[tuple[str, int]]:
    """Returns the name of each input's and output's function, with its tensor."""
    return [(name, tensor) for name, _, tensor in _ends(graph)]


def _ends(graph: Graph) -> Iterator[tuple[str, str, int]]:
    """Yields the function's name, the interpreter's call that it wraps, and the tensor."""
    for side, tensors in (("input", graph.subgraph.inputs), ("output", graph.subgraph.outputs)):
        for i, tensor in enumerate(tensors):
            yield f"{side.title()}{i if len(tensors) > 1 else ''}", f"{side}({i})", int(tensor)


def _c_type(graph: Graph, name: str, tensor: int) -> str:
    kind = graph.type_of(tensor)
    return "const " * name.startswith("Output") + _C_TYPES.get(kind, f"{kind}_t")


def _declaration(graph: Graph, name: str, _: str, tensor: int) -> str:
    shape, label = graph.shape_of(tensor), (graph.tensors[tensor].name or b"").decode()
    lines = [
        f"// {literal(label)}, of shape {shape}.",
        f"{_c_type(graph, name, tensor)}* {name}();",
        f"constexpr size_t k{name}Size = {math.prod(shape)};",
    ]
    if levels := graph.levels_of(tensor):
        lines.append(f"constexpr float k{name}Scale = {levels[0]:.8e}f;")
        lines.append(f"constexpr int k{name}ZeroPoint = {levels[1]};")
    return "\n".join(lines) + "\n"


def _definition(graph: Graph, name: str, call: str, tensor: int) -> str:
    pointer = f"{_c_type(graph, name, tensor)}*"
    value = f"static_cast<{pointer}>(interpreter->{call}->data.data)"
    return f"{pointer} {name}() {{\n  return interpreter ? {value} : nullptr;\n}}\n"


def _label_declarations(count: int) -> str:
    return (
        f"\nconstexpr size_t kLabelCount = {count};\n"
        "extern const char* const kLabels[kLabelCount];\n"
    )
