"""What every reader returns: a source, and its splits.

TensorFlow is imported by the first stream, since evaluating a `.tflite` file needs none.
"""

from __future__ import annotations

import abc
import hashlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fsnet_lite.support.errors import FSNetWarning

if TYPE_CHECKING:
    import tensorflow as tf

Example = dict[str, Any]
TFDS_PREFIX = "tfds:"

_SPLIT_WORDS = {
    "train": ("train", "training"),
    "validation": ("validation", "val", "valid", "dev"),
    "test": ("test", "testing", "t10k"),
}
# Key -> its type, and the shape of one object's value.
_OBJECT_COLUMNS = {"bbox": ("float32", (4,)), "label": ("int64", ()), "is_difficult": ("bool", ())}
_HELD_OUT_SHARE = 0.1
_MOST_HELD_OUT = 5_000


def split_named(word: str) -> str | None:
    """Returns "train", "validation" or "test" for any usual word for it."""
    return next((name for name, words in _SPLIT_WORDS.items() if word.lower() in words), None)


def as_arrays(objects: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Returns one picture's "objects" with the types and shapes that a stream gives them."""
    return {
        key: np.asarray(objects[key], dtype).reshape(-1, *shape)
        for key, (dtype, shape) in _OBJECT_COLUMNS.items()
    }


def untuned(dataset: tf.data.Dataset) -> tf.data.Dataset:
    """Turns off the tuner, here and in all that is made from the dataset.

    TensorFlow 2.22 lets the tuner's thread sleep out before it frees an iterator, which can take
    as long as the pass did, up to a minute. `AUTOTUNE` still runs on all cores.
    """
    import tensorflow as tf

    options = tf.data.Options()
    options.autotune.enabled = False
    return dataset.with_options(options)


def quoted(names: Sequence[object], most: int = 10) -> str:
    """Lists names for a message."""
    listed = ", ".join(repr(str(name)) for name in names[:most])
    return listed if len(names) <= most else f"{listed} and {len(names) - most:,} more"


@dataclass(frozen=True, kw_only=True, eq=False)
class Split(abc.ABC):
    """Labelled pictures, which are read as they are needed. `len` counts them.

    Attributes:
        class_names: what the labels index. All splits of a source have the same.
        has_boxes: whether an example has "objects", and not a "label".
    """

    source: str
    name: str
    class_names: tuple[str, ...]
    has_boxes: bool = False

    @property
    def dataset(self) -> tf.data.Dataset:
        """Unbatched dicts with the keys of tensorflow-datasets. "image" is uint8, not resized."""
        return self.stream()

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def stream(self, seed: int | None = None, start: int = 0, step: int = 1) -> tf.data.Dataset:
        """Returns `dataset[start::step]`, shuffled first if there is a seed.

        A seed always gives the same order. What is left out is not decoded.
        """

    @abc.abstractmethod
    def divide(self, count: int) -> tuple[Self, Self]:
        """Returns the rest, and about `count` examples: always the same ones."""

    def reduced_for(self, shape: Sequence[int | None]) -> Self:
        """Returns the split for a model of this (height, width, ...), quicker to decode.

        A JPEG of over 2 megapixels comes at a half, a quarter or an eighth of its size, as long
        as it stays twice as large as the model's input.
        """
        return self

    def digest(self) -> str:
        """Returns 16 characters that change when a picture gets another class, or other boxes."""
        digest = hashlib.sha256()
        for part in self._identity():
            digest.update(part)
        return digest.hexdigest()[:16]

    def _identity(self) -> Iterator[bytes]:
        yield ascii((self.class_names, len(self))).encode()

    def _count_with_skipped(self) -> int:
        return len(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class IndexedSplit(Split):
    """A split that can be read in any order.

    Attributes:
        read: turns a dataset of int64 indices into the dataset of those examples.
        indices: those that belong to the split.
        labels: the class at each index, unless the split has boxes.
        files: the picture at each index, if the pictures are files.
    """

    read: Callable[[tf.data.Dataset], tf.data.Dataset] = field(repr=False)
    indices: np.ndarray = field(repr=False)
    labels: np.ndarray | None = field(default=None, repr=False)
    files: Sequence[str] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.indices)

    def order(self, seed: int | None) -> np.ndarray:
        """Returns the indices as `stream` takes them."""
        if seed is None:
            return self.indices
        return np.random.default_rng(seed).permutation(self.indices)

    def some_of_each_class(self, count: int) -> Self:
        """Returns up to `count` examples, always the same ones, taking the classes in turn."""
        order = self.order(seed=0)
        if self.labels is not None:
            order = order[np.argsort(self.labels[order], kind="stable")]
            labels = self.labels[order]
            turns = np.arange(len(order)) - np.searchsorted(labels, labels)
            order = order[np.argsort(turns, kind="stable")]
        return replace(self, indices=order[:count])

    def stream(self, seed: int | None = None, start: int = 0, step: int = 1) -> tf.data.Dataset:
        import tensorflow as tf

        indices = self.order(seed)[start::step].astype(np.int64)
        examples = untuned(self.read(tf.data.Dataset.from_tensor_slices(indices)))
        return examples.apply(tf.data.experimental.assert_cardinality(len(indices)))

    def divide(self, count: int) -> tuple[Self, Self]:
        # RandomState's stream is frozen, so that an upgrade of NumPy moves no picture.
        order = np.random.RandomState(0).permutation(self.indices)
        candidates = order if self.labels is None else _spare_by_class(order, self.labels[order])
        count = min(count, len(candidates))
        held = np.sort(candidates[(2 * np.arange(count) + 1) * len(candidates) // (2 * count or 1)])
        return replace(self, indices=np.setdiff1d(order, held)), replace(self, indices=held)

    def _identity(self) -> Iterator[bytes]:
        yield from super()._identity()
        if self.labels is not None:
            yield self.labels[self.indices].astype("<i8").tobytes()


def _spare_by_class(indices: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Sorts by class, so that even steps take a share of each, and keeps one of each back."""
    by_class = np.argsort(labels, kind="stable")
    return np.delete(indices[by_class], np.unique(labels[by_class], return_index=True)[1])


@dataclass(frozen=True, eq=False)
class Source:
    """A data set.

    Attributes:
        name: its path, or its `tfds:` name.
        splits: each split that can be used, by name.
        kind: its format, in a few words.
        problems: what was passed over, or looks wrong.
        refusals: for each split that can't be used, the reason.
        folders: those in which every picture counts as data.
        evidence: what its format was recognised by.
        stands_for: the split that its own name points to, if it is only a part of a data set,
            such as `test.csv`. Its pictures are the split "train" all the same.
    """

    name: str
    kind: str
    splits: Mapping[str, Split]
    problems: tuple[str, ...] = ()
    refusals: Mapping[str, str] = field(default_factory=dict)
    folders: tuple[Path, ...] = ()
    evidence: str = ""
    stands_for: str | None = None

    def split(self, name: str) -> Split:
        """Returns the split of this name, or raises a `ValueError` that says why it can't."""
        if name == "default" and not self.has(name):  # CVAT's word for a set with no splits.
            name = "train"
        name = name if name in self.splits else split_named(name) or name
        if name in self.refusals:
            raise ValueError(self.refusals[name])
        if name not in self.splits and name == self.stands_for:
            return replace(self.split("train"), name=name)
        if name not in self.splits:
            raise ValueError(
                f"'{self.name}' has no split '{name}'. It has {quoted(list(self.splits))}."
                + "".join(f" {problem}" for problem in self.problems[:1])
            )
        return self.splits[name]

    def has(self, name: str) -> bool:
        return name in self.splits or name in self.refusals

    def validates(self, name: str) -> bool:
        """Whether it has a validation split that lies outside the split `name`."""
        return self.has("validation") and split_named(name) != "validation" and name != "trainval"

    def would_read(self, picture: Path) -> bool:
        return any(folder.resolve() in picture.resolve().parent.parents for folder in self.folders)

    def for_training(self, name: str = "train") -> tuple[Split, Split]:
        """Returns a split to train on, and one to validate on, which is held out if need be."""
        train = self.split(name)
        if self.validates(name):
            return train, self.split("validation")
        rest, held = _hold_out(train)
        if not len(rest) or not len(held):
            raise ValueError(f"'{self.name}' has too few pictures to hold any out for validation.")
        return rest, replace(held, name="validation")

    def for_calibration(self) -> Split:
        """Returns the pictures that training sees, or those of the only other split."""
        if not self.has("train"):
            return next(iter(self.splits.values()))
        train = self.split("train")
        return train if self.has("validation") else _hold_out(train)[0] or train

    def warn_of_problems(self) -> None:
        for problem in (*self.problems, *self.refusals.values()):
            warnings.warn(problem, FSNetWarning, stacklevel=3)


def _hold_out(train: Split) -> tuple[Split, Split]:
    count = round(train._count_with_skipped() * _HELD_OUT_SHARE)
    return train.divide(min(max(1, count), _MOST_HELD_OUT))
