"""Builds a model of Keras 2 anew, call by call."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import keras

from fsnet_tf.networks.old_files import operators
from fsnet_tf.networks.old_files.settings import Entry, make_layer, plain_name

_GRAPHS = ("Functional", "Model")
_CONSTANT = "_CONSTANT_VALUE"


@dataclass
class Part:
    """A layer, a model or an operator. A model's `parts` are in the file's order."""

    entry: Entry
    made: Any
    parts: list["Part"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return str(self.entry.get("name") or self.entry["config"].get("name"))

    @property
    def is_frozen(self) -> bool:
        return self.entry["config"].get("trainable") is False


def make_part(entry: Entry) -> Part:
    if isinstance(entry["config"], list):  # A Sequential, before Keras 2.2.3.
        entry["config"] = {"layers": entry["config"]}
    kind, config = entry["class_name"], entry["config"]
    if kind == "InputLayer":
        return Part(entry, _input(_input_shape(entry), config))
    if kind in operators.KINDS:
        return Part(entry, operators.make_operator(entry))
    if kind == "Sequential":
        return _sequential(entry)
    if kind in _GRAPHS or "output_layers" in config:
        return _functional(entry)
    return Part(entry, make_layer(entry))


def _input(shape: list[int | None], config: Entry) -> Any:
    name, dtype = plain_name(config.get("name")), config.get("dtype")
    return keras.Input(batch_shape=tuple(shape), dtype=dtype, name=name)


def _sequential(entry: Entry) -> Part:
    config = entry["config"]
    parts = [make_part(layer) for layer in config["layers"]]
    layers = [part.made for part in parts]
    if parts and parts[0].entry["class_name"] != "InputLayer" and (shape := _input_shape(entry)):
        layers.insert(0, _input(shape, {}))
    return Part(entry, keras.Sequential(layers, name=plain_name(config.get("name"))), parts)


def _input_shape(entry: Entry) -> Any:
    """The model may state it, or its first layer, or that layer's first layer."""
    config = entry["config"]
    first = config["layers"][0] if config.get("layers") else None
    return (
        config.get("batch_input_shape")
        or config.get("batch_shape")
        or (first and _input_shape(first))
        or config.get("build_input_shape")
        or (first and (entry.get("build_config") or {}).get("input_shape"))
    )


def _functional(entry: Entry) -> Part:
    config = entry["config"]
    parts = [make_part(layer) for layer in config["layers"]]
    calls = _Calls(parts, config["output_layers"])
    calls.make_all()
    inputs, outputs = (_alone(calls.resolve(config[k])) for k in ("input_layers", "output_layers"))
    return Part(entry, keras.Model(inputs, outputs, name=plain_name(config.get("name"))), parts)


class _NotYetError(LookupError):
    """A call needs the result of one that comes later in the file."""


class _Calls:
    """A tensor is written as [layer, call, output], and as a first argument with the others too."""

    def __init__(self, parts: list[Part], outputs: Any) -> None:
        self._parts = {part.name: part for part in parts}
        self._results: dict[str, list[Any]] = {
            part.name: [part.made] if part.entry["class_name"] == "InputLayer" else []
            for part in parts
        }
        # Keras 2 took a nested model's own graph for its first call, if it had one by then.
        self._first: dict[str, int] = {}
        wiring = [outputs, *(part.entry["inbound_nodes"] for part in parts)]
        for name, call, *_ in self._references(wiring):
            if name in self._parts and self._parts[name].parts:
                self._first[name] = min(call, self._first.get(name, 1))

    def make_all(self) -> None:
        waiting = [
            (part, number, node)
            for part in self._parts.values()
            for number, node in enumerate(part.entry["inbound_nodes"])
        ]
        while waiting:
            before, waiting = len(waiting), [call for call in waiting if not self._make(*call)]
            if len(waiting) == before:
                raise ValueError(f"the inputs of its layer '{waiting[0][0].name}' are missing.")

    def _make(self, part: Part, number: int, node: Any) -> bool:
        if len(self._results[part.name]) != number:
            return False
        if not (isinstance(node, dict) and "args" in node):  # The form that Keras 3 has.
            node = {"args": [node], "kwargs": (*next(self._references(node)), {})[3]}
        try:
            (first, *rest), others = self.resolve(node["args"]), self.resolve(node["kwargs"])
        except _NotYetError:
            return False
        first = _alone(first) if isinstance(part.made, keras.Layer) else first
        self._results[part.name].append(part.made(first, *rest, **others))
        return True

    def resolve(self, value: Any) -> Any:
        if self._is_reference(value):
            name, call, output = value[:3]
            if name == _CONSTANT:
                return output
            if (call := call - self._first.get(name, 0)) >= len(self._results[name]):
                raise _NotYetError
            return keras.tree.flatten(self._results[name][call])[output]
        if isinstance(value, dict):
            return {key: self.resolve(item) for key, item in value.items()}
        return list(map(self.resolve, value)) if isinstance(value, list) else value

    def _is_reference(self, value: Any) -> bool:
        is_shaped = isinstance(value, list) and len(value) in (3, 4) and isinstance(value[1], int)
        return is_shaped and isinstance(value[0], str)

    def _references(self, value: Any) -> Iterator[list[Any]]:
        if self._is_reference(value):
            yield value
            value = value[3:]
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from self._references(item)


def _alone(tensors: Any) -> Any:
    """Keras 2 wrote a single tensor as a list of one."""
    return tensors[0] if isinstance(tensors, list) and len(tensors) == 1 else tensors
