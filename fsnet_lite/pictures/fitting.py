"""Changes the size and the channels of pixels, to the bit as training does in TensorFlow.

A level's difference can change an int8 network's answer. So all of this is float32, with the
operations in the order of `tf.image.resize` and `tf.image.rgb_to_grayscale`.
"""

import numpy as np

# The ways to resize that take a middle part -> its share of the largest one.
CROP_SHARES = {"crop": 0.875, "middle": 1.0}
_GREY_SHARES = np.array([0.2989, 0.5870, 0.1140], np.float32)
_ONE, _HALF = np.float32(1), np.float32(0.5)


def fitted(pixels: np.ndarray, size: tuple[int, int], resize: str) -> np.ndarray:
    """Gives uint8 pixels a (height, width), in one of the ways that a `Description` records."""
    if resize == "nearest":
        rows, columns = map(_nearest, pixels.shape[:2], size)
        return pixels[rows][:, columns]
    if resize == "pad":
        return _padded(pixels, size)
    if resize in CROP_SHARES:
        pixels = _middle(pixels, size, CROP_SHARES[resize])
    return resized(pixels, size, smooths=resize != "bilinear")


def resized(pixels: np.ndarray, size: tuple[int, int], smooths: bool = True) -> np.ndarray:
    """Stretches uint8 pixels to (height, width): bilinear, and antialiased if it `smooths`."""
    if pixels.shape[:2] == size:
        return pixels
    columns = np.ascontiguousarray(_with_rows(pixels, size[0], smooths).swapaxes(0, 1))
    return _as_bytes(_with_rows(columns, size[1], smooths).swapaxes(0, 1))


def with_channels(pixels: np.ndarray, channels: int) -> np.ndarray:
    """Returns grey or RGB pixels, for 1 or 3 channels."""
    if pixels.shape[-1] == channels:
        return pixels
    colour = pixels[..., :1].repeat(3, -1) if pixels.shape[-1] in (1, 2) else pixels[..., :3]
    if channels == 3:
        return colour
    red, green, blue = np.split(colour * _GREY_SHARES, 3, axis=-1)
    return _as_bytes(red + green + blue)


def _middle(pixels: np.ndarray, size: tuple[int, int], share: float) -> np.ndarray:
    """Returns a share of the largest middle part with the proportions of `size`."""
    own, wanted = np.array(pixels.shape[:2]), np.array(size, np.float32)
    zoom = np.float32(share) * (own.astype(np.float32) / wanted).min()
    part = np.maximum((wanted * zoom).round().astype(int), 1)
    top, left = (own - part) // 2
    return pixels[top : top + part[0], left : left + part[1]]


def _padded(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    own, wanted = np.array(pixels.shape[:2], np.float32), np.array(size, np.float32)
    inner = np.maximum((own * (wanted / own).min()).round().astype(int), 1)
    bars = [(spare // 2, spare - spare // 2) for spare in size - inner]
    return np.pad(resized(pixels, tuple(inner)), [*bars, (0, 0)])


def _nearest(old: int, new: int) -> np.ndarray:
    return (2 * np.arange(new) + 1) * old // (2 * new)


def _with_rows(levels: np.ndarray, count: int, smooths: bool) -> np.ndarray:
    rows = np.zeros((count, *levels.shape[1:]), np.float32)
    for sources, weights in zip(*_taps(len(levels), count, smooths), strict=True):
        rows += levels[sources] * weights[:, None, None]
    return rows


def _taps(old: int, new: int, smooths: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns the old rows that make up each new one, and their weights, as (taps, new)."""
    step = _ONE / (np.float32(new) / np.float32(old))
    reach = max(step, _ONE) if smooths else _ONE
    centres = (np.arange(new, dtype=np.float32) + _HALF) * step
    first = np.ceil(centres - reach - _HALF).astype(int).clip(0, old - 1)
    last = np.floor(centres + reach - _HALF).astype(int).clip(0, old - 1)
    sources = first + np.arange((last - first).max() + 1)[:, None]
    distances = np.abs((sources.astype(np.float32) + _HALF - centres) * (_ONE / reach))
    weights = np.maximum(_ONE - distances, 0) * (sources <= last)
    totals = weights.cumsum(0)[-1]  # `sum` may add in pairs.
    return np.minimum(sources, last), weights * (_ONE / totals)


def _as_bytes(levels: np.ndarray) -> np.ndarray:
    return levels.round().clip(0, 255).astype(np.uint8, order="C")
