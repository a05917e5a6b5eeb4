"""Turns a picture into a model's input."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fsnet_lite.pictures.decoding import decode_and_warn, least_side_for
from fsnet_lite.pictures.fitting import fitted, with_channels
from fsnet_lite.support.description import BYTE_RANGE

Picture = str | os.PathLike[str] | np.ndarray


class Normalization(NamedTuple):
    """Makes an input of a byte as (byte - mean) / deviation, channel by channel.

    With `is_bgr` the channels are reversed first.
    """

    mean: tuple[float, ...]
    deviation: tuple[float, ...]
    is_bgr: bool = False


@dataclass(frozen=True)
class Preparation:
    """`shape` is (height, width, channels), with None for a picture's own height or width.

    A `normalization` takes the place of `pixel_range`.
    """

    shape: tuple[int | None, ...]
    pixel_range: tuple[float, float] = BYTE_RANGE
    resize: str = "stretch"
    # A run that resumes knows its model by the `repr`, as a release wrote it.
    normalization: Normalization | None = field(default=None, repr=False)

    def read(self, picture: Picture) -> np.ndarray:
        """Returns a file, or uint8 pixels, as one input. A file is decoded as in training."""
        pixels = self.sized(pixels_of(picture, least_side_for(self.shape)))
        return np.asarray(self.in_range(pixels.astype(np.float32)))

    def sized(self, pixels: np.ndarray) -> np.ndarray:
        """Returns uint8 pixels of the model's shape."""
        size = (self.shape[0] or pixels.shape[0], self.shape[1] or pixels.shape[1])
        return with_channels(fitted(pixels, size, self.resize), self.shape[2] or 3)

    def scaling(self) -> str:
        """Completes the words "pixels go in"."""
        if not self.normalization:
            return "as {:.3g} for black and {:.3g} for white".format(*self.pixel_range)
        mean, deviation = (", ".join(f"{v:.4g}" for v in own) for own in self.normalization[:2])
        order = "BGR" if self.normalization.is_bgr else "RGB"
        return f"as {order} bytes less ({mean}), over ({deviation})"

    def in_range(self, levels: Any) -> Any:
        """Takes float32 from 0 to 255, as an array or a tensor."""
        if self.normalization:
            mean, deviation = (np.array(own, np.float32) for own in self.normalization[:2])
            return ((levels[..., ::-1] if self.normalization.is_bgr else levels) - mean) / deviation
        black, white = self.pixel_range
        if self.pixel_range == BYTE_RANGE:
            return levels
        return levels * ((white - black) / 255) + black


def pixels_of(picture: Picture, least_side: int | None = None) -> np.ndarray:
    """Decodes a file, or checks an array. `least_side` is as in `decode`."""
    if isinstance(picture, str | os.PathLike):
        return decode_and_warn(picture, least_side)
    pixels = np.asarray(picture)
    if pixels.dtype != np.uint8 or pixels.ndim != 3 or not pixels.size:
        raise ValueError(
            "`picture` must be a file, or uint8 (height, width, channels). "
            f"Received: dtype={pixels.dtype}, shape={pixels.shape}"
        )
    return pixels
