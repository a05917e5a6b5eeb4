"""Matches a model's task and classes with those of its data."""

import warnings

import numpy as np

from fsnet_lite.predictor import Predictor
from fsnet_lite.support.errors import FSNetWarning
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
    ours, theirs = _class_names_of(predictor, outputs), split.class_names
    return _match_by_name(predictor, ours, theirs) or _match_by_position(outputs, ours, theirs)


def _match_by_name(predictor: Predictor, ours: tuple[str, ...], theirs: tuple[str, ...]) -> bool:
    is_named = bool(predictor.description) or theirs == numbered_names(len(theirs))
    return is_named and set(theirs) <= set(ours)


def _match_by_position(outputs: int, ours: tuple[str, ...], theirs: tuple[str, ...]) -> bool:
    return len(theirs) == outputs and numbered_names(outputs) in (ours, theirs)


def match_classes(
    predictor: Predictor, outputs: int, split: Split
) -> tuple[tuple[str, ...], np.ndarray]:
    """Returns the names of the model's classes, and which of them each label of the split is."""
    ours, theirs = _class_names_of(predictor, outputs), split.class_names
    differ = f"The classes of '{predictor.name}' and '{split.source}' differ:"
    if _match_by_name(predictor, ours, theirs):
        if missing := sorted(set(ours) - set(theirs)):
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


def numbered_names(count: int) -> tuple[str, ...]:
    """The names of classes that have none of their own."""
    return tuple(map(str, range(count)))
