"""Rounds weights to the sixteen levels of 4 bits, clipped where that gives the least error."""

import numbers

import numpy as np

LEAST_CODE, GREATEST_CODE = -8, 7

# The codes at which the largest weight may lie. The whole numbers give weights that are on
# levels already those very levels, and the others clip more and more.
_REACHES = (*range(8, 0, -1), *(7 * 1.15 ** np.arange(1, 13)))
_REFINEMENTS = 8
# So many values are enough to see that most layers are not on levels.
_GLANCE = 1024


def check_bits(bits: int) -> int:
    if not isinstance(bits, numbers.Integral) or bits not in (4, 8):
        raise ValueError(f"`bits` must be 8 or 4. Received: bits={bits!r}")
    return int(bits)


def four_bit_codes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns codes from -8 to 7, and for each row the step that restores its values.

    >>> codes, steps = four_bit_codes(np.array([[-0.4, 0.05, 0.35]]))
    >>> codes.tolist(), steps.round(3).tolist()
    ([[-8, 1, 7]], [0.05])
    """
    rows = rows.astype(np.float64)
    largest = np.abs(rows).max(1, keepdims=True)
    largest[largest == 0] = 1
    errors = [np.square(_residues(rows, largest / reach)).sum(1) for reach in _REACHES]
    steps = largest / np.take(_REACHES, np.argmin(errors, 0))[:, None]
    for _ in range(_REFINEMENTS):  # The best step for these codes, then the best codes for it.
        codes = _codes(rows, steps)
        squares = np.square(codes).sum(1, keepdims=True)
        np.divide((codes * rows).sum(1, keepdims=True), squares, out=steps, where=squares > 0)
    return _codes(rows, steps).astype(np.int8), steps[:, 0]


def is_on_levels(rows: np.ndarray, steps: np.ndarray | None = None) -> bool:
    """Whether 4 bits hold these values, as exactly as float32 does. `steps` may be known."""
    if steps is None:
        if rows.size > _GLANCE and not is_on_levels(rows[:1, :_GLANCE]):
            return False
        steps = four_bit_codes(rows)[1]
    return bool((np.abs(_residues(rows, steps[:, None])) <= 1e-3 * steps[:, None]).all())


def _codes(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.clip(np.round(rows / steps), LEAST_CODE, GREATEST_CODE)


def _residues(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return rows - _codes(rows, steps) * steps
