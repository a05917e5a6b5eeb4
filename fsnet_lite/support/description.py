"""What a model's file says of its pictures and its classes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from fsnet_lite.support.arguments import one_of

RESIZES = ("stretch", "crop", "middle", "pad", "bilinear", "nearest")
BYTE_RANGE = (0.0, 255.0)
USUAL_RANGES = (BYTE_RANGE, (0.0, 1.0), (-1.0, 1.0))


def check_pixel_range(pixel_range: tuple[float, float]) -> tuple[float, float]:
    values = tuple(map(float, pixel_range))
    if len(values) != 2 or not all(map(math.isfinite, values)) or values[0] == values[1]:
        raise ValueError(f"The range must be two different numbers. Received: {pixel_range}")
    return values[0], values[1]


@dataclass(frozen=True)
class Description:
    """The size and the channels of the pictures are those of the model's input.

    Attributes:
        class_names: in the order of the model's outputs.
        pixel_range: the input values for black and white.
        resize: "stretch" takes the whole picture. "crop" takes the largest middle part of the
            input's proportions, less an eighth, as is usual on ImageNet, and "middle" all of that
            part. "pad" keeps the proportions, between black bars. Those four smooth a picture
            that shrinks. "bilinear" and "nearest" stretch it without smoothing.
        task: what the outputs mean.
        target: where the model is to run, if it was trained for a place. Export goes by it.
        bits: 4 if it was trained for 4-bit weights. Export goes by that too.
        multi_label: True if a picture may have several classes, so that each output stands alone.
    """

    class_names: tuple[str, ...]
    pixel_range: tuple[float, float] = BYTE_RANGE
    resize: str = "stretch"
    task: str = "classification"
    target: str | None = None
    bits: int | None = None
    multi_label: bool | None = None

    def __post_init__(self) -> None:
        names = tuple(self.class_names)
        is_text = all(isinstance(name, str) for name in names)
        if (
            isinstance(self.class_names, str)
            or not is_text
            or not 0 < len(set(names)) == len(names)
        ):
            raise ValueError(
                "`class_names` must be a list of different strings. "
                f"Received: class_names={self.class_names!r:.200}"
            )
        one_of(self.resize, RESIZES, "resize")
        object.__setattr__(self, "class_names", tuple(map(str, names)))
        object.__setattr__(self, "pixel_range", check_pixel_range(self.pixel_range))

    def to_dict(self) -> dict[str, Any]:
        given = {key: value for key, value in vars(self).items() if value is not None}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items()}

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> Self:
        """Passes over entries that a later version may add."""
        return cls(**{f.name: entries[f.name] for f in fields(cls) if f.name in entries})
