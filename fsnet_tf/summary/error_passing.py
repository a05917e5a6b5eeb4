"""Rounds to 4 bits one weight at a time, and passes each error on to those not yet rounded.

A filter that is off by `d` has the mean squared error `d @ moments @ d`, for the second moments of
its patches. Inputs go together, so a later weight can make up for most of an earlier one's error.
This is GPTQ (Frantar and others, 2022), by the moments' Cholesky factor and with no inverse.

Moments are given as the square blocks along their diagonal. Most filters have one.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from fsnet_tf.summary.four_bits import GREATEST_CODE, LEAST_CODE, four_bit_codes
from fsnet_tf.summary.layout import SummaryLayout

# Errors that are passed on push weights outwards, so the best step is often a wider one than for
# nearest rounding. These lie between that step, at 0, and one that clips nothing, at 1.
_WIDENINGS = (0.0, 0.3, 0.6, 1.0)
_COLUMNS_AT_ONCE = 128
# A summary is cut into rows of about this many filters' lengths, and errors stay within a row.
_FILTERS_IN_A_ROW, _LONG_ROW = 4, 2304


def round_filters(filters: np.ndarray, moments: Sequence[np.ndarray]) -> np.ndarray:
    """Returns codes from -8 to 7, which each filter is about a multiple of.

    >>> alike = np.ones((3, 3)) + 0.01 * np.eye(3)
    >>> round_filters(np.array([[-8, 0.4, 0.4]]), [alike]).tolist()
    [[-8, 1, 0]]
    """
    codes, errors = _round(filters, _steps_to_try(filters), moments)
    return codes[errors.argmin(0), np.arange(len(filters))]


def round_summary(
    summary: np.ndarray, layout: SummaryLayout, moments: Sequence[np.ndarray]
) -> np.ndarray:
    """As `round_filters`, with one step for all. The filters must be evenly spaced from 0."""
    stride, size = layout.filter_stride, layout.filter_size
    length = min(max(size, min(_FILTERS_IN_A_ROW * size, _LONG_ROW)), len(summary))
    longest = len(moments[0]) if len(moments) > 1 else max(size, _LONG_ROW) + stride
    period = -(-length // stride) * stride
    rows = np.pad(summary, (0, -len(summary) % period)).reshape(-1, period)
    steps = np.repeat(_steps_to_try(summary[None]), len(rows), axis=1)
    edges = [*range(0, period, longest), period]
    blocks = [_moments_of_places(moments, stride, *ends) for ends in itertools.pairwise(edges)]
    codes, errors = _round(rows, steps, blocks)
    return codes[errors.sum(1).argmin()].ravel()[: len(summary)]


def best_steps(filters: np.ndarray, codes: np.ndarray, moments: Sequence[np.ndarray]) -> np.ndarray:
    """Returns for each filter the factor on its codes that gives the least error."""
    parts = np.split(codes.astype(np.float32), np.cumsum(list(map(len, moments)))[:-1], axis=1)
    weighed = np.hstack([part @ block for part, block in zip(parts, moments, strict=True)])
    squares = (weighed * codes).sum(1, dtype=np.float64)
    return np.divide(
        (weighed * filters).sum(1), squares, out=np.zeros(len(codes)), where=squares > 0
    )


def _steps_to_try(rows: np.ndarray) -> np.ndarray:
    """As (tries, rows). A step is negative where that gives the longer tail the code -8."""
    signs = np.where(rows.max(1) > -rows.min(1), -1, 1)
    rows = rows * signs[:, None]
    nearest = four_bit_codes(rows)[1]
    whole = np.maximum(rows.min(1) / LEAST_CODE, rows.max(1) / GREATEST_CODE)
    whole = np.maximum(whole, 1.15 * nearest)
    return signs * nearest * (whole / nearest) ** np.array(_WIDENINGS)[:, None]


def _moments_of_places(
    moments: Sequence[np.ndarray], stride: int, start: int, end: int
) -> np.ndarray:
    """Adds up, for these places of a summary, the moments of all the filters that lie over them."""
    total, first = np.zeros((end - start, end - start)), 0
    for block in moments:
        earliest = first + ((start - first - len(block)) // stride + 1) * stride
        for place in range(earliest, end, stride):
            low, high = max(start, place), min(end, place + len(block))
            ours, theirs = slice(low - start, high - start), slice(low - place, high - place)
            total[ours, ours] += block[theirs, theirs]
        first += len(block)
    return total


def _round(
    rows: np.ndarray, steps: np.ndarray, moments: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the codes as (tries, rows, columns), and their errors as (tries, rows)."""
    codes, errors, first = np.empty((rows.shape[1], steps.size), np.int8), np.zeros(steps.size), 0
    for block in moments:
        # The strongest inputs come last, and are rounded first, while most can make up for them.
        order = np.argsort(np.diagonal(block), kind="stable")
        factor = np.linalg.cholesky(block[np.ix_(order, order)])
        columns = rows.T[first + order].astype(np.float32)[:, None] / steps.astype(np.float32)
        codes[first + order], misses = _round_columns(columns.reshape(len(order), -1), factor)
        errors += misses
        first += len(block)
    return codes.T.reshape(*steps.shape, -1), errors.reshape(steps.shape) * steps**2


def _round_columns(weights: np.ndarray, factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Takes weights in steps, as (columns, rows). The error is the length of `misses @ factor`."""
    pivots = np.diagonal(factor)
    shares = np.ascontiguousarray((factor / pivots).T, np.float32)
    codes, misses, errors = np.empty_like(weights), np.empty_like(weights), 0.0
    for end in range(len(weights), 0, -_COLUMNS_AT_ONCE):
        start = max(end - _COLUMNS_AT_ONCE, 0)
        targets = weights[start:end] + shares[start:end, end:] @ misses[end:]
        for column in range(end - 1, start - 1, -1):
            target, code = targets[column - start], codes[column]
            target += shares[column, column + 1 : end] @ misses[column + 1 : end]
            np.minimum(np.maximum(np.rint(target), LEAST_CODE), GREATEST_CODE, out=code)
            np.subtract(weights[column], code, out=misses[column])
        errors += np.square(pivots[start:end]) @ np.square(targets - codes[start:end])
    return codes, np.asarray(errors)
