"""Gives a rebuilt model the weights of its file, all of them or an error."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import h5py
import keras

from fsnet_tf.networks.old_files.graphs import Part
from fsnet_tf.networks.structure import own_weights, walk

# Up to Keras 2.13, a model's layers were under the second name.
_LAYER_LISTS = ("layers", "_layer_checkpoint_dependencies")

_Pair = tuple[keras.Variable, h5py.Dataset]


def refuse_other_files(file: h5py.File) -> None:
    """HDF5 lets a file take its contents from any other on the machine."""

    def leads_outside(name: str, link: Any) -> str | None:
        if isinstance(link, h5py.HardLink):
            item = file[name]
            return (
                name
                if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
                else None
            )
        return name

    if name := file.visititems_links(leads_outside):
        raise ValueError(f"its part {name!r:.200} is a link, which may lead to another file.")


def load_by_layer_names(model: Part, stored: h5py.Group) -> None:
    """As an `.h5` file has them: a group for each outermost layer, with a flat list."""
    parts = model.parts or [Part({"name": x.name, "config": {}}, x) for x in model.made.layers]
    names = [name for name in _names(stored, "layer_names") if _names(stored[name], "weight_names")]
    parts = [part for part in parts if any(_trained_and_not(part))]
    if sorted(names) == sorted(part.name for part in parts):
        names = [part.name for part in parts]
    if len(names) != len(parts):
        raise ValueError(f"it has weights for {len(names)} layers, and {len(parts)} need some.")
    for part, name in zip(parts, names, strict=True):
        # Versions differ in whether a nested model's statistics follow each layer, or all.
        variables = sorted(
            itertools.chain(*_trained_and_not(part)), key=lambda v: _is_moving(v.name)
        )
        keys = sorted(_names(stored[name], "weight_names"), key=_is_moving)
        _assign(_paired(variables, [stored[name][key] for key in keys], name))
    own = stored.get("top_level_model_weights")
    datasets = [own[key] for key in _names(own, "weight_names")] if own else []
    _assign(_paired(own_weights(model.made), datasets, model.name))
    _finish(model)


def load_by_paths(model: Part, stored: h5py.File) -> None:
    """As a `.keras` file has them: a tree of the layers' classes, and of their attributes."""
    datasets: dict[str, h5py.Dataset] = {}
    stored.visititems(
        lambda path, item: datasets.update(
            {_plain_path(path): item} if isinstance(item, h5py.Dataset) else {}
        )
    )
    pairs = list(_pairs_of_part(model, "", datasets))
    given = {id(variable) for variable, _ in pairs}
    if missing := [weight.path for weight in model.made.weights if id(weight) not in given]:
        raise ValueError(f"it has no values for '{missing[0]}'.")
    _assign(pairs)
    _finish(model)


def _plain_path(path: str) -> str:
    """Windows wrote backslashes. Keras 3 has put or dropped an underscore before some names."""
    path = path.replace("\\", "/").replace(_LAYER_LISTS[1], _LAYER_LISTS[0])
    return re.sub(r"(^|/)_+", r"\1", path)


def _pairs_of_part(part: Part, path: str, datasets: dict[str, h5py.Dataset]) -> Iterator[_Pair]:
    if not part.parts and isinstance(part.made, keras.Layer):
        yield from _pairs_of_layer(part.made, path, datasets, set())
    kinds = [inner.entry["class_name"].rpartition(">")[2] for inner in part.parts]
    for inner, name in zip(part.parts, _numbered(kinds), strict=True):
        yield from _pairs_of_part(inner, f"{path}layers/{name}/", datasets)


def _pairs_of_layer(
    layer: keras.Layer, path: str, datasets: dict[str, h5py.Dataset], seen: set[int]
) -> Iterator[_Pair]:
    keys = (f"{path}vars/{number}" for number in itertools.count())
    if stored := [datasets[key] for key in itertools.takewhile(datasets.__contains__, keys)]:
        yield from _paired(own_weights(layer), stored, layer.name)
    for attribute, value in vars(layer).items():
        inside = f"{path}{attribute.lstrip('_')}/"
        if isinstance(value, keras.Layer):
            inner = {inside: value}
        elif isinstance(value, list | tuple | dict):
            items = value.values() if isinstance(value, dict) else value
            layers = [item for item in items if isinstance(item, keras.Layer)]
            names = _numbered([type(item).__name__ for item in layers])
            inner = {f"{inside}{name}/": item for name, item in zip(names, layers, strict=True)}
        else:
            continue
        for own_path, own in inner.items():
            if id(own) not in seen:
                yield from _pairs_of_layer(own, own_path, datasets, seen | {id(layer)})


def _numbered(classes: Sequence[str]) -> Iterator[str]:
    """Yields such names as "conv2d", "conv2d_1" and "p_re_lu"."""
    seen: Counter[str] = Counter()
    for kind in classes:
        name = re.sub(r"(?<=.)(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])", "_", kind).lower()
        yield f"{name}_{seen[name]}" if seen[name] else name
        seen[name] += 1


def _names(group: h5py.Group, key: str) -> list[str]:
    """A long list is cut into numbered attributes."""
    numbered = itertools.takewhile(
        group.attrs.__contains__, (f"{key}{i}" for i in itertools.count())
    )
    names = (name for own in (key, *numbered) for name in group.attrs.get(own, ()))
    return [name.decode() if isinstance(name, bytes) else str(name) for name in names]


def _trained_and_not(part: Part) -> tuple[list[keras.Variable], list[keras.Variable]]:
    if isinstance(part.made, keras.Layer) and not part.parts:
        return part.made.trainable_weights, part.made.non_trainable_weights
    pairs = list(map(_trained_and_not, part.parts))
    trained, others = ([v for pair in pairs for v in pair[side]] for side in (0, 1))
    return ([], trained + others) if part.is_frozen else (trained, others)


def _is_moving(name: str) -> bool:
    return name.rpartition("/")[2].startswith("moving_")


def _paired(
    variables: Sequence[keras.Variable], stored: Sequence[h5py.Dataset], layer: str
) -> list[_Pair]:
    ours, theirs = ([tuple(one.shape) for one in side] for side in (variables, stored))
    if ours != theirs:
        raise ValueError(
            f"the weights of '{layer}' have the shapes {theirs!s:.200}, and not {ours!s:.200}."
        )
    return list(zip(variables, stored, strict=True))


def _assign(pairs: Sequence[_Pair]) -> None:
    for variable, dataset in pairs:
        variable.assign(dataset[()])


def _finish(part: Part) -> None:
    """Only now may a frozen model freeze its layers, since that reorders their weights."""
    for inner in part.parts:
        _finish(inner)
    if part.parts and part.is_frozen:
        part.made.trainable = False
    elif not part.parts and isinstance(part.made, keras.Layer):
        for layer in walk(part.made):
            if isinstance(layer, keras.layers.Normalization) and layer.weights:
                layer.finalize_state()
