"""Matches a model's task and classes with those of its data."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from fsnet_lite.predictor import Predictor
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.labels import Labels
from fsnet_tf.data import Split
from fsnet_tf.data.splits import quoted


def check_task(predictor: Predictor, split: Split) -> None:
    if bool(predictor.detector) != split.has_boxes:
        raise ValueError(
            f"'{split.source}' has boxes, but '{predictor.name}' is no detector."
            if split.has_boxes
            else f"'{predictor.name}' is a detector, but '{split.source}' has no boxes."
        )


def _class_names_of(predictor: Predictor, outputs: int) -> tuple[str, ...]:
    return predictor.description.class_names if predictor.description else numbered_names(outputs)


def classes_match(predictor: Predictor, outputs: int, split: Split) -> bool:
    """By name, or by position if either side has only numbers for names."""
    if predictor.labels:
        return len(split.class_names) == outputs or not _match_names(predictor.labels, split)[1]
    ours, theirs = _class_names_of(predictor, outputs), split.class_names
    return _match_by_name(predictor, ours, theirs) or _match_by_position(outputs, ours, theirs)


def _match_by_name(predictor: Predictor, ours: tuple[str, ...], theirs: tuple[str, ...]) -> bool:
    is_named = bool(predictor.description) or theirs == numbered_names(len(theirs))
    return is_named and set(theirs) <= set(ours)


def _match_by_position(outputs: int, ours: tuple[str, ...], theirs: tuple[str, ...]) -> bool:
    return len(theirs) == outputs and numbered_names(outputs) in (ours, theirs)


def match_classes(
    predictor: Predictor, outputs: int, split: Split, warns: bool = True
) -> tuple[tuple[str, ...], np.ndarray]:
    """Returns the names of the model's classes, and which of them each label of the split is."""
    ours, theirs = _class_names_of(predictor, outputs), split.class_names
    if predictor.labels:
        return predictor.labels.names, _match_labels(predictor.labels, split)
    differ = f"The classes of '{predictor.name}' and '{split.source}' differ:"
    if _match_by_name(predictor, ours, theirs):
        if warns and (missing := sorted(set(ours) - set(theirs))):
            message = f"{differ} only the model has {quoted(missing)}."
            warnings.warn(message, FSNetWarning, stacklevel=2)
        position = {name: i for i, name in enumerate(ours)}
        return ours, np.array([position[name] for name in theirs])
    if _match_by_position(outputs, ours, theirs):
        return theirs if ours == numbered_names(outputs) else ours, np.arange(outputs)
    if numbered_names(outputs) not in (ours, theirs):
        only_ours = [name for name in ours if name not in theirs]
        raise ValueError(
            f"{differ} only the data has {quoted([name for name in theirs if name not in ours])}"
            + (f", and only the model has {quoted(only_ours)}." if only_ours else ".")
        )
    raise ValueError(
        f"{differ} the model has {outputs}, and the data {len(theirs)}: {quoted(theirs)}."
    )


def is_matched_by_position(predictor: Predictor, outputs: int, split: Split) -> bool:
    """Whether the order of some classes is only assumed. Equal numbers are no assumption."""
    if predictor.labels:
        return bool(_match_names(predictor.labels, split)[1])
    return not _match_by_name(predictor, _class_names_of(predictor, outputs), split.class_names)


def _match_labels(labels: Labels, split: Split) -> np.ndarray:
    """The classes that no name fits take the outputs that are left, in their order."""
    matched, unmatched = _match_names(labels, split)
    left = sorted(set(range(len(labels.names))) - set(matched.values()))
    if unmatched and len(unmatched) != len(left):
        raise ValueError(
            f"The classes in {labels.origin} and of '{split.source}' differ: only the data has "
            f"{quoted(unmatched)}"
            + (
                f", and only the model has {quoted([labels.names[i] for i in left])}."
                if left
                else "."
            )
        )
    matched |= zip(unmatched, left, strict=False)
    return np.array([matched[name] for name in split.class_names])


def _match_names(labels: Labels, split: Split) -> tuple[dict[str, int], list[str]]:
    """Returns the outputs of the data's classes, and the classes that have none.

    People type such a list, so "Red Fox" is the folder `red_fox`.
    """
    matched: dict[str, int] = {}
    for spell in (str, _plain, _without_a_number):
        taken = set(matched.values())
        free = {spell(name): i for i, name in enumerate(labels.names) if i not in taken}
        for name in split.class_names:
            if name not in matched and spell(name) in free:
                matched[name] = free.pop(spell(name))
    if not matched and _are_numbers_below(split.class_names, len(labels.names)):
        matched = {name: int(name) for name in split.class_names}
    return matched, [name for name in split.class_names if name not in matched]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _without_a_number(name: str) -> str:
    return _plain(re.sub(r"^\d+[\s:,._-]+(?=.)", "", name))


def _are_numbers_below(names: Sequence[str], count: int) -> bool:
    return set(names) <= set(numbered_names(count))


def numbered_names(count: int) -> tuple[str, ...]:
    """The names of classes that have none of their own."""
    return tuple(map(str, range(count)))
