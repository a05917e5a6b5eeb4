"""Marks each layer's operators, so that a tensor's name or an error's text leads to its layer.

Keras's own name scopes will not do: they get suffixes, and operations such as `x * 2` have none.
"""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

import keras
import tensorflow as tf

from fsnet_tf.export.graph import Graph
from fsnet_tf.networks.structure import walk

Names = str | re.Pattern[str] | Sequence[str | re.Pattern[str]]

_MARK = re.compile(r"fsnet_part_(\d+)_end")


def parts_of(model: keras.Model) -> list[keras.Operation]:
    """The model, its layers and its operations, each once."""
    found = (part for layer in walk(model) for part in (layer, *getattr(layer, "operations", ())))
    return [part for part in dict.fromkeys(found) if not isinstance(part, keras.layers.InputLayer)]


class Scopes:
    """Alters the model, which must be a copy.

    Attributes:
        of_outputs: the name that each output had before the converter renamed it.
    """

    def __init__(self, model: keras.Model) -> None:
        self._model, self._parts = model, parts_of(model)
        self.of_outputs: list[str] = []
        for part in self._parts:
            if part is not model:
                part.call = _in_scope(part.call, self.mark_of(part))

    def mark_of(self, part: keras.Operation) -> str:
        return f"fsnet_part_{self._parts.index(part)}_end"

    def of_operator(self, graph: Graph, operator: Any, outputs: Sequence[int] = ()) -> str:
        """Returns the text with an operator's marks. `outputs` are the file's, in Keras's order."""
        tensors, text = [operator.outputs[0]], []
        if tensors[0] in outputs:  # It is renamed, so the constants tell what was fused into it.
            text.append(self.of_outputs[list(outputs).index(tensors[0])])
            tensors = [i for i in operator.inputs if i >= 0 and graph.is_constant(i)]
        return ";".join(text + [(graph.tensors[i].name or b"").decode() for i in tensors])

    def layer_of(self, graph: Graph, operator: Any, outputs: Sequence[int] = ()) -> keras.Operation:
        """Returns the outermost layer that is no model, since that is what a user can replace.

        It goes downstream, as the tensors that the converter adds have no marks.
        """
        while operator is not None:
            for path in self.paths_in(self.of_operator(graph, operator, outputs)):
                if layers := [part for part in path if not isinstance(part, keras.Model)]:
                    return layers[0]
            operator = next(iter(graph.readers_of(operator.outputs[0])), None)
        return self._model

    def paths_in(self, text: str) -> list[list[keras.Operation]]:
        """A fused operator's name has several paths. Each goes from the outermost layer inwards.

        The model itself is named only by the operators of its own `call`.
        """
        paths = [
            [self._parts[int(number)] for number in _MARK.findall(scope)]
            for scope in re.split(r"[;\"'\s]", text)
        ]
        return [path for path in paths if path] or [[self._model]]

    def first_in(self, text: str) -> keras.Operation:
        """Of the innermost layers that a name has, returns the earliest."""
        return min((path[-1] for path in self.paths_in(text)), key=self._parts.index)


def _in_scope(call: Any, name: str) -> Any:
    def scoped(*args: Any, **kwargs: Any) -> Any:
        with tf.name_scope(name):
            return call(*args, **kwargs)

    return scoped


def names_chosen_by(keep_float: Names | None, model: keras.Model) -> frozenset[str]:
    """A string that is a layer's name means that layer, and any other is a regex."""
    if keep_float is None:
        return frozenset()
    patterns: Iterable[Any] = (
        keep_float if isinstance(keep_float, list | tuple | set) else [keep_float]
    )
    names = [part.name for part in parts_of(model)]
    return frozenset(name for pattern in patterns for name in _matching(pattern, names))


def _matching(pattern: Any, names: Sequence[str]) -> list[str]:
    received = f"Received: keep_float={pattern!r:.100}"
    if not isinstance(pattern, str | re.Pattern):
        raise ValueError(f"`keep_float` must be a layer's name, a regex, or a list. {received}")
    if pattern in names:
        return [str(pattern)]
    try:
        found = list(filter(re.compile(pattern).search, names))
    except re.error as error:
        raise ValueError(
            f"`keep_float` is no layer's name, nor a regex: {error}. {received}"
        ) from None
    if not found:
        close = difflib.get_close_matches(str(pattern), names, n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        raise ValueError(f"`keep_float` matches no layer of the model.{hint} {received}")
    return found
