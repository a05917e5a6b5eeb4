"""What every layout's reader returns: labelled pictures, and what it left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fsnet_lite.pictures.decoding import format_without_decoder, how_to_decode, read_header
from fsnet_lite.support.labels import encoding_doubt
from fsnet_tf.data.files.names import Trail, says_predictions, splits_along
from fsnet_tf.data.files.tree import Tree
from fsnet_tf.data.findings.boxes import NO_BOXES, Box, Boxes, Frame, Size, frame_of, place
from fsnet_tf.data.findings.notes import Notes

# A split's name, or the names on the way to a file, from which the split is yet to be told.
Place = str | Trail
MAY_BE_PREDICTED = "These seem to hold a model's predictions, and are read as true labels"


class Entry(NamedTuple):
    """`label` is a class's name, or boxes. `origin` is the file or line that gives it."""

    picture: str
    label: str | Boxes
    origin: str
    place: Place


@dataclass(eq=False)
class Findings:
    """One reading of a source.

    Attributes:
        kind: the layout's name.
        evidence: what it was recognised by.
        unused: why a picture that has no entry is passed over.
        is_firm: whether the evidence outranks that of other layouts. Each reader says when.
        numbers_by_value: whether classes named 2 and 10 come in that order, and not as text.
        declared: the classes that a file lists, whether or not they occur.
        named: the labels in a table's rows, whether or not their pictures are found.
        accounted: the pictures that have no entry, and need no further word.
        unannotated: the pictures that are only taken to have no objects.
        damaged: the pictures whose header can't be read.
        broken: the picture of each reason in `refusals` that concerns that picture alone.
        folders: those in which every picture counts as data.
        extras: a few of the boxes' `extra` values.
    """

    tree: Tree
    kind: str
    evidence: str
    unused: str = "with no annotation"
    is_firm: bool = False
    numbers_by_value: bool = True
    entries: list[Entry] = field(default_factory=list)
    refusals: list[tuple[Place, str]] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    declared: list[str] = field(default_factory=list)
    named: set[str] = field(default_factory=set)
    accounted: set[str] = field(default_factory=set)
    unannotated: set[str] = field(default_factory=set)
    damaged: set[str] = field(default_factory=set)
    broken: dict[str, str] = field(default_factory=dict)
    folders: list[str] = field(default_factory=list)
    extras: set[float] = field(default_factory=set)

    @property
    def has_boxes(self) -> bool:
        return any(isinstance(entry.label, Boxes) for entry in self.entries[:1])

    def add(self, picture: str, label: str | Boxes, origin: str, place: Place) -> None:
        if lacking := format_without_decoder(picture):
            self.pass_over_picture(picture, f"since {how_to_decode(lacking)}")
        else:
            self.entries.append(Entry(picture, label, origin, place))

    def add_without_objects(self, picture: str, place: Place) -> None:
        """For a picture that a split includes, but that has no annotation file."""
        what = "These pictures have no annotation, and are taken to have no objects"
        self.notes.doubt(what, picture)
        self.unannotated.add(picture)
        self.add(picture, NO_BOXES, picture, place)

    def add_broken(self, picture: str, reason: str, place: Place) -> None:
        """For a picture whose annotation can't be read. It refuses its split, or is skipped."""
        self.refusals.append((place, reason))
        self.broken[reason] = picture
        self.accounted.add(picture)

    def doubt_if_predicted(self, file: str, trail: Trail) -> None:
        if any(map(says_predictions, trail)):
            self.notes.doubt(MAY_BE_PREDICTED, file)

    def doubt_the_extras(self, file: str, boxes: Iterable[Box]) -> None:
        """A whole number may be a track's, and one score for all boxes is a placeholder."""
        own = {box.extra for box in boxes if box.extra % 1}
        if len(self.extras) < 2:
            self.extras |= own
        if own and (len(self.extras) > 1 or not 0 < min(own) < 1):
            self.notes.doubt(
                "These boxes have scores or angles, which are ignored. If they are a model's "
                "predictions, or rotated, they are no true labels",
                file,
            )

    def doubt_the_encoding(self, file: str, class_names: Iterable[str]) -> None:
        if doubt := encoding_doubt(file, list(dict.fromkeys(class_names))):
            self.notes.say(doubt)

    def pass_over_picture(self, picture: str, reason: str, is_loss: bool = True) -> None:
        if picture not in self.accounted:
            self.accounted.add(picture)
            self.notes.pass_over("picture", reason, picture, "picture" if is_loss else None)

    def pass_over_missing(self, reference: str, origin: str) -> None:
        reason = f"that can't be found, named in '{origin}'"
        self.notes.pass_over("picture", reason, reference, loses="picture")

    def placed(
        self, picture: str, boxes: Sequence[Box], size: Size | None, in_pixels: bool, origin: str
    ) -> Boxes:
        """Returns the boxes on the upright picture. `size` is what the annotation states."""
        if format_without_decoder(picture):
            return NO_BOXES
        try:
            header = read_header(picture)
        except (ValueError, OSError):
            self.damaged.add(picture)
            return place(boxes, Frame(size or (1, 1)), origin, Notes())
        frame = frame_of(size, header, origin, self.notes if in_pixels else Notes())
        return place(boxes, frame if in_pixels else Frame(turn=frame.turn), origin, self.notes)

    def split_of_places(self) -> Mapping[Place, str | None]:
        places = dict.fromkeys([*(e.place for e in self.entries), *(p for p, _ in self.refusals)])
        named = {place: place for place in places if isinstance(place, str)}
        trails = [place for place in places if not isinstance(place, str)]
        told = splits_along([*trails, *((name,) for name in named)])
        return {place: place if isinstance(place, str) else told[place] for place in places}
