"""Asks labelled pictures what a model does not say: how it takes them, and its classes' order."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fsnet_lite.classifier import class_probabilities
from fsnet_lite.pictures.preparation import Normalization, Preparation
from fsnet_lite.predictor import Predictor
from fsnet_lite.support.description import RESIZES, USUAL_RANGES
from fsnet_lite.support.errors import FSNetWarning
from fsnet_lite.support.progress import Progress
from fsnet_tf.data.splits import Example, Split, quoted
from fsnet_tf.evaluation.class_matching import (
    classes_match,
    is_matched_by_position,
    match_classes,
)
from fsnet_tf.evaluation.trials import CLEAR, Trial, run_trials, some_examples

# The other two kinds of `preprocess_input` in `keras.applications`: "torch" and "caffe".
OF_IMAGENET = (
    Normalization((123.675, 116.28, 103.53), (58.395, 57.12, 57.375)),
    Normalization((103.939, 116.779, 123.68), (1.0, 1.0, 1.0), is_bgr=True),
)
_PICTURES_COMPARED = 16
# Above this accuracy, ranges that give the same answers are all good enough to score by.
_GOOD = 0.8
# Among five other ways to resize, one often wins a few pictures by luck.
_LEAST_HITS_FOR_A_WAY = 6
_HOW_TO_STATE = "--range BLACK WHITE states it (in Python, pixel_range)."


@dataclass
class Feeding:
    """How a model is fed.

    Attributes:
        assumed: a sentence for each thing that neither the model nor the user has stated.
        doubts: warnings of what may well be wrong.
        ties: doubts that change no answer of the float model, but matter to an export.
        outputs: the number of the model's classes, if the data could be asked.
        class_names: the data's, if the model has none, and its answers bear their order out.
    """

    preparation: Preparation
    assumed: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    ties: list[str] = field(default_factory=list)
    outputs: int | None = None
    class_names: tuple[str, ...] | None = None

    def warn(self) -> None:
        for doubt in self.doubts:
            warnings.warn(doubt, FSNetWarning, stacklevel=3)


def ask_the_data(
    predictor: Predictor,
    split: Split,
    progress: Progress,
    is_scored: bool = False,
    tries_ways: bool = True,
) -> Feeding:
    """`is_scored` says that the model will then be measured on these same pictures.

    Without `tries_ways`, how to resize is the caller's business.
    """
    feeding = Feeding(predictor.preparation)
    if predictor.description or predictor.detector:
        count = (
            predictor.detector.classes if predictor.detector else len(predictor.class_names or ())
        )
        if is_matched_by_position(predictor, count, split):
            feeding.assumed.append(_by_position(predictor, split, split.class_names))
    if predictor.description:
        return feeding
    if predictor.labels:
        feeding.assumed.append(f"The names of the classes are from {predictor.labels.origin}.")
    split = split.reduced_for(predictor.preparation.shape)
    feeding.outputs = _outputs_for(predictor, split)
    if feeding.outputs is None:
        _assume(predictor, split, feeding)
        feeding.assumed += ['Pictures are assumed to be resized by "stretch".'] * tries_ways
        return feeding
    _, outputs_of_labels = match_classes(predictor, feeding.outputs, split, warns=False)

    def trials_of(preparations: Sequence[Preparation], what: str) -> list[Trial]:
        step = f"trying the usual {what} on the {split.name} pictures"
        return run_trials(predictor, preparations, split, outputs_of_labels, step, progress)

    ranges = trials_of(_scalings(predictor), "pixel ranges") if predictor.assumes_range else []
    # Where no range stands out, the way to resize may be what holds the right one back.
    contenders = _contenders(ranges) if ranges else [predictor.preparation]
    resizes = _ways(predictor, split) if tries_ways else RESIZES[:1]
    ways = [replace(own, resize=way) for way in resizes for own in contenders]
    tried = {trial.preparation: trial for trial in ranges}
    if len(ways) > len(contenders) or not ranges:
        tried |= {trial.preparation: trial for trial in trials_of(ways, "ways to resize")}
    trials = list(tried.values())
    chosen = _winner(trials)
    feeding.preparation = chosen.preparation
    pictures = f"{len(chosen.truth):,} {split.name} pictures"
    if predictor.assumes_range:
        _tell_the_range(predictor, chosen, trials, pictures, feeding)
    if tries_ways:
        _tell_the_way(chosen, trials, pictures, feeding)
    if is_scored and len(trials) > 1:
        feeding.assumed.append(
            f"'{split.source}' has no other pictures to ask than those that are scored"
            + ("." if chosen is trials[0] else ", so the figure may be a little too good.")
        )
    if is_matched_by_position(predictor, feeding.outputs, split):
        _tell_the_order(predictor, split, outputs_of_labels, chosen, trials, feeding)
    return feeding


def _outputs_for(predictor: Predictor, split: Split) -> int | None:
    """Returns None unless it is a classifier of the split's classes."""
    if predictor.detector or split.has_boxes:
        return None
    if (example := next(some_examples(split, lambda example: example), None)) is None:
        return None
    try:
        inputs = predictor.preparation.read(example["image"])[None]
        outputs = class_probabilities(predictor, inputs).shape[1]
    except (ValueError, FloatingPointError):
        return None
    return outputs if example["label"] >= 0 and classes_match(predictor, outputs, split) else None


def _assume(predictor: Predictor, split: Split, feeding: Feeding) -> None:
    if predictor.assumes_range:
        feeding.assumed.append(
            f"Pixels are assumed to go in {predictor.preparation.scaling()}: '{predictor.name}' "
            f"does not say, and the labels of '{split.source}' can't tell. {_HOW_TO_STATE}"
        )
        if not predictor.detector:  # Ours all take bytes.
            feeding.doubts.append(feeding.assumed[-1])


def _scalings(predictor: Predictor) -> list[Preparation]:
    """The first is the one that stands unless another is clearly better."""
    first = predictor.preparation
    others = [replace(first, pixel_range=usual) for usual in USUAL_RANGES]
    if first.shape[2] == 3:
        others += [replace(first, normalization=usual) for usual in OF_IMAGENET]
    return list(dict.fromkeys([first, *others]))


def _contenders(ranges: Sequence[Trial]) -> list[Preparation]:
    winner = _winner(ranges)
    if winner.beats_guessing:
        return [winner.preparation]
    return [trial.preparation for trial in ranges if not trial.preparation.normalization]


def _ways(predictor: Predictor, split: Split) -> list[str]:
    """Those that differ on some pictures. A square one has no middle, and needs no bars."""
    preparations = [replace(predictor.preparation, resize=way) for way in RESIZES]

    def looks(example: Example) -> list[int]:
        return [hash(own.sized(example["image"]).tobytes()) for own in preparations]

    by_way = zip(*itertools.islice(some_examples(split, looks), _PICTURES_COMPARED), strict=True)
    first_with: dict[tuple[int, ...], str] = {}
    for way, look in zip(RESIZES, by_way, strict=True):
        first_with.setdefault(look, way)
    return list(first_with.values())


def _winner(trials: Sequence[Trial]) -> Trial:
    """What is less usual must do clearly better than the best of what is more so."""
    winner = trials[0]
    for rank in sorted(set(map(_rarity, trials))):
        alike = [trial for trial in trials if _rarity(trial) == rank]
        best = max(alike, key=lambda trial: (len(trial.truth), trial.accuracy, trial.belief))
        is_by_chance = rank[0] and best.more_hits_than(winner) < _LEAST_HITS_FOR_A_WAY
        if best.lead_over(winner) >= CLEAR and best.beats_guessing and not is_by_chance:
            winner = best
    return winner


def _rarity(trial: Trial) -> tuple[bool, bool]:
    return trial.preparation.resize != RESIZES[0], trial.preparation.normalization is not None


def _tell_the_range(
    predictor: Predictor, chosen: Trial, trials: Sequence[Trial], pictures: str, feeding: Feeding
) -> None:
    scaling = chosen.preparation.scaling()
    rivals = [
        trial
        for trial in trials
        if trial.preparation.scaling() != scaling and not trial.preparation.normalization
    ]
    rival = min(rivals, key=chosen.lead_over)
    figures = (
        f"On {pictures} that gets {chosen.accuracy:.1%} right, against {rival.accuracy:.1%} "
        f"{rival.preparation.scaling()}"
        + ("." if len(rival.truth) == len(chosen.truth) else f" (on {len(rival.truth)}).")
    )
    unsaid = f"'{predictor.name}' does not say how it takes pixels"
    if chosen.lead_over(rival) >= CLEAR and chosen.beats_guessing:
        feeding.assumed.append(f"{unsaid}, and the data shows that they go in {scaling}. {figures}")
        return
    feeding.assumed.append(
        f"{unsaid}, and the data gives no clear answer, so they are assumed to go in {scaling}. "
        f"{figures} {_HOW_TO_STATE}"
    )
    close = [trial for trial in rivals if chosen.lead_over(trial) < CLEAR]
    is_harmless = chosen.accuracy > _GOOD and all(_agree(chosen, trial) for trial in close)
    (feeding.ties if is_harmless else feeding.doubts).append(feeding.assumed[-1])


def _agree(first: Trial, second: Trial) -> bool:
    """A trial with another way to resize says nothing of the range."""
    is_comparable = first.preparation.resize == second.preparation.resize
    return not is_comparable or all(map(int.__eq__, first.answers, second.answers))


def _tell_the_way(chosen: Trial, trials: Sequence[Trial], pictures: str, feeding: Feeding) -> None:
    way = chosen.preparation.resize
    if way == RESIZES[0]:
        feeding.assumed.append(
            f'Pictures are assumed to be resized by "{way}": no other way does clearly better.'
        )
        return
    stretching = replace(chosen.preparation, resize=RESIZES[0])
    usual = next(trial for trial in trials if trial.preparation == stretching)
    feeding.assumed.append(
        f'The data shows that pictures are resized by "{way}". On {pictures} that gets '
        f'{chosen.accuracy:.1%} right, against {usual.accuracy:.1%} by "{RESIZES[0]}".'
    )


def _by_position(predictor: Predictor, split: Split, names: Sequence[str]) -> str:
    return (
        f"Names do not match all classes of '{split.source}' with those of '{predictor.name}', so "
        f"they are matched by position: its outputs are assumed to be {quoted(names)}."
    )


def _tell_the_order(
    predictor: Predictor,
    split: Split,
    outputs_of_labels: np.ndarray,
    chosen: Trial,
    trials: Sequence[Trial],
    feeding: Feeding,
) -> None:
    names = np.array(split.class_names)[np.argsort(outputs_of_labels)]
    advice = "A labels.txt beside the model, with the data's names, states their order."
    feeding.assumed.append(f"{_by_position(predictor, split, names.tolist())} {advice}")
    if predictor.labels:
        feeding.doubts.append(feeding.assumed[-1])
    elif len(names) == feeding.outputs and _bears_the_order_out(chosen, len(names)):
        feeding.class_names = tuple(names.tolist())
        feeding.assumed[-1] = (
            f"{_by_position(predictor, split, feeding.class_names)} Its answers bear that out."
        )
    reordered = list(filter(None, (_reordered(trial, len(names)) for trial in trials)))
    if reordered:
        trial, order = max(reordered, key=lambda pair: pair[0].accuracy)
        if trial.lead_over(chosen) >= CLEAR:
            feeding.doubts.append(
                f"The outputs of '{predictor.name}' seem to be in another order: "
                f"{quoted(names[order].tolist())}. With that, and pixels "
                f"{trial.preparation.scaling()}, it gets {trial.accuracy:.1%} right. {advice}"
            )


def _meetings(trial: Trial, outputs: int) -> np.ndarray:
    """How often each output won, by the one that should have."""
    meetings = np.zeros((outputs, outputs), int)
    np.add.at(meetings, (trial.answers, trial.truth), 1)
    return meetings


def _bears_the_order_out(trial: Trial, outputs: int) -> bool:
    """Whether no two outputs would do better in each other's place."""
    meetings = _meetings(trial, outputs)
    right = np.diag(meetings)
    return trial.beats_guessing and bool((meetings + meetings.T <= right + right[:, None]).all())


def _reordered(trial: Trial, outputs: int) -> tuple[Trial, np.ndarray] | None:
    """Returns it with each output taken for the class that it most often meets, and those."""
    order = _meetings(trial, outputs).argmax(1)
    is_new_order = len(set(order)) == outputs and (order != np.arange(outputs)).any()
    return (replace(trial, answers=order[trial.answers].tolist()), order) if is_new_order else None
