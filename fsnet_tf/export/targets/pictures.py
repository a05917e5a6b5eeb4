"""How a model takes pictures, and calibration that covers every pixel value."""

from dataclasses import dataclass, replace

import numpy as np

from fsnet_lite.support.description import BYTE_RANGE, Description
from fsnet_tf.networks.calibration import Calibration

# The narrowest first.
_USUAL_RANGES = ((0.0, 1.0), (-1.0, 1.0), BYTE_RANGE)
# Even dark pictures cover this share of their range, and resizing overshoots it by less.
_SHARE = 1 / 16


@dataclass(frozen=True)
class Pixels:
    """`range` is the input values for black and white. A guess is the data's extremes."""

    range: tuple[float, float]
    is_a_guess: bool = False


def pixels_of(calibration: Calibration, description: Description | None) -> Pixels | None:
    """Returns None unless the model's one input is a grey or colour picture."""
    first, *others = calibration.samples[0]
    is_number = first.dtype.kind == "f" or first.dtype in (np.uint8, np.int8)
    if others or first.ndim != 3 or first.shape[-1] not in (1, 3) or not is_number:
        return None
    if description:
        return Pixels(description.pixel_range)
    if first.dtype == np.uint8:
        return Pixels(BYTE_RANGE)
    low = min(float(picture.min()) for (picture,) in calibration.samples)
    high = max(float(picture.max()) for (picture,) in calibration.samples)
    for black, white in _USUAL_RANGES:
        margin = _SHARE * (white - black)
        if black - margin <= low and high <= white + margin and high - low >= margin:
            return Pixels((black, white))
    return Pixels((low, high if high > low else low + 1), is_a_guess=True)


def with_black_and_white(calibration: Calibration, pixel_range: tuple[float, float]) -> Calibration:
    """Paints two pixels, so that an 8-bit input's codes are a picture's own bytes.

    Android's samples feed those, whatever scale the file states.
    """
    (first,), *rest = calibration.samples
    painted = first.copy()
    painted[0, 0], painted[-1, -1] = pixel_range
    return replace(calibration, samples=[(painted,), *rest])
