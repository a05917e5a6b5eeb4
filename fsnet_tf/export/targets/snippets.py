"""The few lines that load a file on its target."""

import json
import textwrap
from collections.abc import Collection, Iterable
from pathlib import Path

from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.runtime.suppression import OPERATOR
from fsnet_tf.export.custom.operators import ours_in
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.targets import c_array, task_metadata
from fsnet_tf.export.targets.firmware import sources
from fsnet_tf.export.targets.firmware.resolver import ADAPTER_HEADER, registrations
from fsnet_tf.lite import metadata
from fsnet_tf.support.shell import command_line

# All the types that LiteRT.js takes, and all that Kotlin's TensorBuffer writes.
_TYPED_ARRAYS = {"float32": "Float32Array", "int32": "Int32Array", "uint8": "Uint8Array"}
_WRITERS = {
    "bool": "writeBoolean",
    "float32": "writeFloat",
    "int8": "writeInt8",
    "int32": "writeInt",
    "int64": "writeLong",
    "uint8": "writeInt8",
}


def usage(
    target: str,
    path: Path,
    content: bytes,
    arena: int | None,
    source: Path | None,
    firmware: Path | None = None,
) -> str:
    """Returns a sentence, and indented code. `source` is the C array's file, if there is one."""
    graph = Graph.all_of(schema.ModelT.InitFromPackedBuf(content, 0))[0]

    def micro() -> tuple[str, list[str]]:
        return _firmware(graph, firmware) if firmware else _micro(graph, arena, source)

    sentence, code = {
        "android": lambda: _android(path, graph, content),
        "web": lambda: _web(path, graph),
        "micro": micro,
        "micro-kernel": micro,
        "ethos-u": lambda: _ethos_u(path),
        "delegate": lambda: _delegate(path),
    }[target]()
    detects = any(code.customCode == OPERATOR.encode() for code in graph.model.operatorCodes)
    if detects and (arena or target == "ethos-u"):
        most = graph.shape_of(graph.subgraph.outputs[0])[1]
        cost = "More (--max-detections) take a larger arena."
        sentence = f"It reports at most {most} objects in a picture. {cost}\n{sentence}"
    return f"{sentence}\n\n{textwrap.indent(chr(10).join(code), '    ')}".rstrip()


def _quoted(text: str) -> str:
    """As a string of Python, JavaScript and Kotlin, in which a $ would begin a template."""
    return json.dumps(text, ensure_ascii=False).replace("$", "\\u0024")


def _refusal(client: str, types: Collection[str], graph: Graph, tensors: Iterable[int]) -> str:
    for tensor in tensors:
        if (kind := graph.type_of(tensor)) not in types:
            name = (graph.tensors[tensor].name or b"").decode()
            return (
                f"{client} can't use this file, since '{name}' is {kind}. Give the model's inputs "
                f"and outputs, and `io_dtype`, one of its types: {', '.join(types)}."
            )
    return ""


def _android(path: Path, graph: Graph, content: bytes) -> tuple[str, list[str]]:
    entry, name = metadata.read(content), _quoted(path.name)
    is_standard = any(item.name == task_metadata.NAME for item in graph.model.metadata)
    task = "ObjectDetector" if "detector" in entry else "ImageClassifier"
    has_task = is_standard and ("detector" in entry or "probabilities" in entry)
    if has_task and graph.type_of(graph.subgraph.inputs[0]) != "int8":
        call = "detect" if "detector" in entry else "classify"
        return "In Kotlin, with com.google.mediapipe:tasks-vision and the file in assets/:", [
            f"val task = {task}.createFromFile(context, {name})",
            f"val result = task.{call}(BitmapImageBuilder(bitmap).build())",
        ]
    if refusal := _refusal("LiteRT's Kotlin API", _WRITERS, graph, graph.subgraph.inputs):
        return refusal, []
    return "In Kotlin, with com.google.ai.edge.litert:litert and the file in assets/:", [
        f"val model = CompiledModel.create(context.assets, {name})",
        "val inputs = model.createInputBuffers()",
        *(
            f"inputs[{i}].{_WRITERS[graph.type_of(tensor)]}(input{i})  // {_values(graph, tensor)}"
            for i, tensor in enumerate(graph.subgraph.inputs)
        ),
        "val outputs = model.run(inputs)",
    ]


def _web(path: Path, graph: Graph) -> tuple[str, list[str]]:
    ends = [*graph.subgraph.inputs, *graph.subgraph.outputs]
    if refusal := _refusal("LiteRT.js", _TYPED_ARRAYS, graph, ends):
        return refusal, []
    tensors = (
        f"new Tensor({_TYPED_ARRAYS[graph.type_of(tensor)]}"
        f".from(input{i}), {list(graph.shape_of(tensor))})"
        for i, tensor in enumerate(graph.subgraph.inputs)
    )
    return "In JavaScript, with @litertjs/core (examples/web is a whole page):", [
        'import { loadAndCompile, loadLiteRt, Tensor } from "@litertjs/core";',
        'await loadLiteRt("node_modules/@litertjs/core/wasm/");',
        f"const file = encodeURIComponent({_quoted(path.name)});",
        'const model = await loadAndCompile(file, { accelerator: "wasm" });',
        f"const outputs = await model.run([{', '.join(tensors)}]);",
    ]


def _micro(graph: Graph, arena: int | None, source: Path | None) -> tuple[str, list[str]]:
    calls, array = registrations(graph), c_array.identifier(source or Path("model"))
    origin = f"is in {source}" if source else "comes from c_array= or --c-array model.h"
    sentence = f"In C++, with tflite-micro ({array} {origin}):"
    headers = [f"tensorflow/lite/micro/micro_{x}.h" for x in ("interpreter", "mutable_op_resolver")]
    if ours_in(graph):
        headers.append(ADAPTER_HEADER)
        sentence = (
            f"It needs our kernel, whose sources firmware= or --firmware DIR writes.\n{sentence}"
        )
    adds = textwrap.wrap(" ".join(f"ops.{call};" for call in calls), 90)
    return sentence, [
        *(f'#include "{header}"' for header in headers),
        f"static tflite::MicroMutableOpResolver<{len(calls)}> ops;",
        *adds,
        f"alignas(16) static uint8_t arena[{arena}];",
        f"const tflite::Model* model = tflite::GetModel({array});",
        "static tflite::MicroInterpreter interpreter(model, ops, arena, sizeof arena);",
        "interpreter.AllocateTensors();",
        *(
            f"// Fill interpreter.input({i}): {_values(graph, tensor)}."
            for i, tensor in enumerate(graph.subgraph.inputs)
        ),
        "interpreter.Invoke();",
    ]


def _firmware(graph: Graph, folder: Path) -> tuple[str, list[str]]:
    ends = [(f"fsnet_model::{name}()", _values(graph, x)) for name, x in sources.accessors(graph)]
    inputs = len(graph.subgraph.inputs)
    return f"In C++, with tflite-micro and the sources in {folder}, which its Makefile builds:", [
        f'#include "{sources.HEADER}"',
        "fsnet_model::Setup();",
        *(f"// Fill {function}: {values}." for function, values in ends[:inputs]),
        "fsnet_model::Run();",
        *(f"// Read {function}: {values}." for function, values in ends[inputs:]),
    ]


def _ethos_u(path: Path) -> tuple[str, list[str]]:
    file = command_line([f"./{path}" if str(path).startswith("-") else str(path.expanduser())])
    return "Compile it with Arm's ethos-u-vela, naming your NPU:", [
        f"vela {file} --accelerator-config ethos-u55-128"
    ]


def _delegate(path: Path) -> tuple[str, list[str]]:
    return "In Python, with the libfsnet_delegate.so that you built for the board:", [
        "from ai_edge_litert.interpreter import Interpreter, load_delegate",
        'delegate = load_delegate("./libfsnet_delegate.so")',
        f"interpreter = Interpreter({_quoted(path.name)}, experimental_delegates=[delegate])",
        "interpreter.allocate_tensors()",
    ]


def _values(graph: Graph, tensor: int) -> str:
    described = f"{graph.type_of(tensor)} of shape {graph.shape_of(tensor)}"
    if levels := graph.levels_of(tensor):
        scale, zero = levels
        return f"{described}, as value / {scale:.6g} {'-' if zero < 0 else '+'} {abs(zero)}"
    return described
