"""What the names of folders and files say: which split they hold, and what kind of content."""

import functools
import re
from collections.abc import Iterable, Sequence

from fsnet_tf.data.splits import split_named

# The names on the way to a file, in the order in which they count.
Trail = tuple[str, ...]

_PICTURE_WORDS = frozenset(
    {"image", "images", "img", "imgs", "jpegimages", "pngimages", "jpeg", "jpg", "pictures"}
)
_ANNOTATION_WORDS = frozenset(
    {"ann", "anns", "annot", "annots", "annotation", "annotations", "label", "labels"}
    | {"xml", "xmls", "txt", "json", "imagesets", "main"}
)
_FILLERS = (
    _PICTURE_WORDS
    | _ANNOTATION_WORDS
    | {"coco", "data", "dataset", "dir", "files", "folder", "instances", "list", "obj", "photos"}
    | {"seg", "set", "split", "v", "voc", "yolo"}
)
_BATCH_WORDS = _FILLERS | {"batch", "chunk", "export", "fold", "job", "part", "shard", "task"}
_MASKS = re.compile(r"masks?|segmentation\w*|trimaps?|visuali[sz]\w+|previews?|thumbnails?")
_NOT_FOR_TRAINING = re.compile(r"pred|predict\w*|unlabell?ed|unsup\w*|inference|runs?")
_PREDICTIONS = re.compile(r"preds?|predict(ed|ions?)?|infer(red|ence)|pseudo(label\w*)?")
_WORD = re.compile(r"[^\W\d_]+")
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_JOINED = re.compile(r"\b(trainval|train(?:ing)?|test(?:ing)?|val(?:id|idation)?)(set|data|images)")
_MORE_SPLIT_WORDS = {"trainval": "trainval", "minival": "validation", "holdout": "test"}


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(_JOINED.sub(r"\1 \2", _CAPITAL.sub(" ", name).lower())))


def hinted_split(name: str) -> str | None:
    """The split that a word of the name points to. `freight_train` shows that it may mislead."""
    splits = [split for word in words_of(name) if (split := _split_of_word(word))]
    if splits[:2] == ["train", "validation"] and len(splits) == 2:
        return "trainval"
    if splits == ["test", "validation"]:  # COCO's test-dev.
        return "test"
    return splits[0] if len(set(splits)) == 1 else None


def stated_split(name: str) -> str | None:
    """The split of a name that says nothing else, such as `training_set` or `val2017`."""
    is_plain = all(word in _FILLERS or _split_of_word(word) for word in words_of(name))
    return hinted_split(name) if is_plain else None


def _split_of_word(word: str) -> str | None:
    return split_named(word) or _MORE_SPLIT_WORDS.get(word)


def stated_along(trail: Trail) -> str | None:
    return next(filter(None, map(stated_split, trail)), None)


def splits_along(trails: Iterable[Trail]) -> dict[Trail, str | None]:
    """Returns each trail's split, or None where it has none while others have.

    A mere hint counts only if hints tell training data from other data, and nothing else does.
    """
    found = {trail: stated_along(trail) for trail in trails}
    if not tells_apart(found.values()):
        hinted = {
            trail: split or next(filter(None, map(hinted_split, trail)), None)
            for trail, split in found.items()
        }
        found = hinted if tells_apart(hinted.values()) else found
    splits = set(found.values())
    if splits <= {"train", None} or not splits & {"train", "trainval"}:
        return {trail: split or "train" for trail, split in found.items()}
    return found


def tells_apart(splits: Iterable[str | None]) -> bool:
    named = set(splits)
    return bool(named & {"train", "trainval"} and named & {"validation", "test"})


@functools.lru_cache(maxsize=4096)
def signature(trail: Trail) -> Trail:
    """What `images/val/day 1` and `labels/valid/day 1` have in common."""
    kept = []
    for name in trail:
        parts = re.split(r"[\s_.-]+", name.lower())
        rest = [split_named(p) or p for p in parts if p not in _PICTURE_WORDS | _ANNOTATION_WORDS]
        if any(rest):
            kept.append(" ".join(rest))
    return tuple(kept)


def shared_start(first: Sequence[str], second: Sequence[str]) -> int:
    """The number of names with which both begin."""
    pairs = zip(first, second, strict=False)
    differing = (i for i, (a, b) in enumerate(pairs) if a.lower() != b.lower())
    return next(differing, min(len(first), len(second)))


def says_pictures(name: str) -> bool:
    """As `images` and `JPEGImages` do."""
    return name.lower() in _PICTURE_WORDS


def says_annotations(name: str) -> bool:
    return name.lower() in _ANNOTATION_WORDS


def says_masks(name: str) -> bool:
    """Whether it is a name for pictures that were made of other pictures."""
    return any(map(_MASKS.fullmatch, words_of(name)))


def says_unlabelled(name: str) -> bool:
    return any(map(_NOT_FOR_TRAINING.fullmatch, words_of(name)))


def says_predictions(name: str) -> bool:
    return any(map(_PREDICTIONS.fullmatch, words_of(name)))


def says_no_class(name: str) -> bool:
    """As `batch_2` and `HAM10000_images_part_1` do."""
    words = words_of(name)
    return words not in ((), ("label",)) and (
        all(word in _BATCH_WORDS for word in words) or {"images", "part"} <= set(words)
    )
