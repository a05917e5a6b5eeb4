import numpy as np
import pytest

from fsnet_tf.summary.error_passing import best_steps, round_filters, round_summary
from fsnet_tf.summary.four_bits import four_bit_codes
from fsnet_tf.summary.layout import summary_layout
from reference import noise


def patches_and_moments(size):
    patches = noise(4096, 12) @ noise(12, size, seed=1) + 0.3 * noise(4096, size, seed=2)
    return patches, patches.T @ patches / len(patches)


def error_of(filters, codes, patches):
    """With the best factor for each filter, by NumPy's least squares."""
    pairs = zip(codes @ patches.T, filters @ patches.T, strict=True)
    return sum(np.linalg.lstsq(ours[:, None], theirs)[1].item() for ours, theirs in pairs)


@pytest.mark.parametrize("size", [127, 128, 300])
def test_filters_lose_far_less_than_to_the_nearest_levels(size):
    (patches, moments), filters = patches_and_moments(size), noise(6, size, seed=3)
    codes = round_filters(filters, [moments])
    assert set(np.unique(codes)) <= set(range(-8, 8))
    error = error_of(filters, codes, patches)
    assert error < 0.1 * error_of(filters, four_bit_codes(filters)[0], patches)
    misses = filters - codes * best_steps(filters, codes, [moments])[:, None]
    assert np.square(misses @ patches.T).sum() == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("layout", ["aligned", "paper"])
def test_a_summary_does_too(layout):
    layout = summary_layout((3, 3), 32, 40, 4, layout)
    (patches, moments), summary = patches_and_moments(288), noise(layout.length, seed=3)
    ours, nearest = round_summary(summary, layout, [moments]), four_bit_codes(summary[None])[0][0]
    filters = layout.read_filters(summary)
    errors = [error_of(filters, layout.read_filters(codes), patches) for codes in (ours, nearest)]
    assert errors[0] < 0.5 * errors[1]
