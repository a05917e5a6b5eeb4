"""Every factoring, as exact arithmetic, against the stock convolution."""

from functools import partial

import hypothesis
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import strategies as st

from fsnet_tf.export.forms.factored import costs, whole
from fsnet_tf.export.forms.factored.choice import choose
from fsnet_tf.export.forms.factored.convolution import Convolution, as_convolution
from fsnet_tf.export.forms.factored.evaluation import Evaluator
from fsnet_tf.export.forms.factored.factorings import programs_for
from fsnet_tf.export.forms.factored.goal import Goal
from fsnet_tf.export.forms.factored.program import INPUT, Program, Rows
from fsnet_tf.export.forms.factored.ranges import Histograms
from fsnet_tf.summary.layout import dense_layout, summary_layout
from reference import assert_close, kernel_of, noise


def pairs(most):
    return st.tuples(st.integers(1, most), st.integers(1, most))


@st.composite
def convolutions(draw):
    size, groups = draw(pairs(4)), draw(st.sampled_from([1, 1, 2, 3]))
    strides, dilations = draw(st.permutations([draw(pairs(3)), (1, 1)]))
    channels, filters = draw(st.sampled_from([1, 3, 4, 8, 12])), groups * draw(st.integers(1, 12))
    ratio, kind = draw(st.sampled_from([1, 2, 3, 4, 9, 16, 36])), draw(st.booleans())
    layout, pads = (
        summary_layout(size, channels, filters, ratio, "aligned" if kind else "paper"),
        draw(st.booleans()),
    )
    sides = [
        draw(st.sampled_from([1, 2, 5, 18])) + (0 if pads else (taps - 1) * dilation)
        for taps, dilation in zip(size, dilations, strict=True)
    ]
    shape = (draw(st.integers(1, 2)), *sides, groups * channels)
    return Convolution(layout, shape, strides, dilations, pads)


def stock(convolution, summary, images):
    layout, groups = convolution.layout, convolution.groups
    kernel = kernel_of(summary, layout.filter_stride, layout.kernel_shape)
    settings = convolution.strides, "SAME" if convolution.pads else "VALID"
    parts = zip(np.split(images, groups, 3), np.split(kernel, groups, 3), strict=True)
    return np.concatenate(
        [tf.nn.conv2d(x, k, *settings, dilations=convolution.dilations) for x, k in parts], 3
    )


@hypothesis.settings(max_examples=60)
@hypothesis.given(convolutions(), st.booleans())
def test_every_factoring_is_the_convolution(convolution, packed):
    summary, images = noise(convolution.layout.length), noise(*convolution.input_shape, seed=1)
    expected = stock(convolution, summary, images)
    batch, height, width, filters = expected.shape
    programs = programs_for(convolution, packed)
    assert programs
    for steps in programs.values():
        *_, last_terms = Evaluator(steps, summary).run(images)
        total = last_terms.reshape(batch, height, -1, width, last_terms.shape[3]).sum(2)
        assert_close(total[..., :filters], expected)
        assert steps[-1].shape == expected.shape


@hypothesis.settings(max_examples=60)
@hypothesis.given(convolutions())
def test_wide_pixels_meet_the_kernel_as_plain_ones_do(convolution):
    layout = convolution.layout
    summary, images = noise(layout.length), noise(*convolution.input_shape, seed=1)
    kernel = kernel_of(summary, layout.filter_stride, layout.kernel_shape)
    for steps in whole.on_wide_pixels(convolution):
        *_, wide = Evaluator(steps, summary).run(images)
        padded = np.pad(kernel, ((0, 0), (0, -kernel.shape[1] % steps[-1].detail), (0, 0), (0, 0)))
        lines = padded.reshape(len(kernel), -1, wide.shape[3], layout.filters)
        actual = tf.nn.conv2d(wide, lines, (convolution.strides[0], 1), "VALID")
        assert_close(actual, stock(convolution, summary, images))


@pytest.mark.parametrize(("count", "copied"), [(4, 4), (5, 7), (9, 16), (16, 32)])
def test_joining_keeps_the_order_and_copies_few_tensors_twice(count, copied):
    program, values = Program((1, 1, 1, count)), np.arange(count).reshape(1, 1, 1, -1)
    parts = [program.along(INPUT, 3, i, 1) for i in reversed(range(count))]
    steps = program.steps_to(program.join(parts))
    joins = [step for step in steps if step.operator == "CONCATENATION"]
    assert max(len(step.inputs) for step in joins) <= 4
    assert sum(step.shape[3] for step in joins) == copied
    np.testing.assert_array_equal([*Evaluator(steps, None).run(values)][-1], values[..., ::-1])


def layer(side, channels, filters, size=3, ratio=4):
    layout = summary_layout((size, size), channels, filters, ratio)
    return Convolution(layout, (1, side, side, channels), pads=True)


def test_a_default_layer_stores_its_summary_once_and_shares_its_additions():
    for factoring, steps in programs_for(layer(14, 64, 64), False).items():
        if factoring.unit == "taps":
            assert costs.weights_of(steps) == 8192 + 8 * 64  # And the wrap round its end.
            additions = sum(step.operator == "ADD" for step in steps)
            assert additions == {3: 3, 9: 0}[factoring.last_terms]


def test_narrow_layers_stay_whole_and_wide_ones_are_factored():
    layers = [layer(32, 16, 16), layer(8, 128, 128), layer(4, 512, 512, size=1)]
    names = [choice.chosen.name for choice in choose(layers, 8, Goal())]
    assert names == ["whole", "factored by taps", "factored by taps, in pieces"]


def test_a_layer_with_much_work_for_each_weight_may_spend_bytes_on_speed():
    early, late = choose(
        [layer(56, 128, 128, size=1), layer(2, 128, 128, size=1), layer(4, 256, 256)], 8, Goal()
    )[:2]
    assert (early.chosen.is_factored, late.chosen.is_factored) == (False, True)


def test_a_large_stem_takes_a_line_of_its_kernel_for_one_pixel():
    stem = Convolution(summary_layout((7, 7), 3, 64), (1, 224, 224, 3), (2, 2), pads=True)
    [choice] = choose([stem], 8, Goal())
    assert choice.chosen.steps[-2].shape == (1, 229, 112, 24)


def test_speed_costs_bytes_and_dot_products_keep_more_layers_whole():
    layers = [layer(32, 16, 16), layer(16, 32, 32), layer(8, 64, 64), layer(14, 256, 256, 1)]

    def totals(processor, prefer):
        chosen = [x.chosen for x in choose(layers, 8, Goal((processor,), (1,), prefer))]
        sums = [(x.bytes, x.nanoseconds[processor, 1], x.is_factored) for x in chosen]
        return np.sum(sums, axis=0)

    size, balance, speed = (totals("plain", prefer) for prefer in ("size", "balance", "speed"))
    assert size[0] <= balance[0] < speed[0]
    assert size[1] >= balance[1] > speed[1]
    assert totals("dot-product", "speed")[2] < speed[2]


@pytest.mark.parametrize(("count", "heeds_threads"), [(1, False), (20, True)])
def test_only_a_network_of_some_length_is_chosen_for_two_threads(count, heeds_threads):
    layers = [layer(4, 64, 64)] * count
    usual, alone = (choose(layers, 8, goal)[0].chosen for goal in (Goal(), Goal(threads=(1,))))
    assert (len(usual.steps) < len(alone.steps)) == heeds_threads


def test_a_reshape_is_a_copy_only_beside_another_reader():
    def copied(readers):
        program = Program((1, 4, 4, 8))
        lines = program.reshape(program.add_up([INPUT, INPUT]), (1, 4, 1, 32))
        result = program.add_up([lines, lines]) if readers == 2 else program.gains(lines, 1)
        return costs.work_of(layer(4, 8, 8), program.steps_to(result), False, 8)["copied code"]

    assert (copied(1), copied(2)) == (0, 128)


def dense(inputs, units, ratio):
    return as_convolution(dense_layout(inputs, units, ratio), (1, inputs))


@pytest.mark.parametrize("bits", [8, 4])
@pytest.mark.parametrize("make", [partial(dense, 256, 256), partial(layer, 4, 256, 256, 3)])
def test_a_higher_ratio_takes_no_more_bytes(make, bits):
    sizes = [choose([make(ratio)], bits, Goal())[0].chosen.bytes for ratio in (4, 8, 16, 32, 64)]
    assert sizes == sorted(sizes, reverse=True)


def test_long_pieces_and_repeated_products_are_the_convolution():
    convolution = dense(48, 64, 24)
    summary, images = noise(convolution.layout.length), noise(*convolution.input_shape, seed=1)
    programs = programs_for(convolution, False)
    assert {(way.strides, way.repeats) for way in programs} >= {(1, True), (4, False), (4, True)}
    for steps in programs.values():
        *_, last_terms = Evaluator(steps, summary).run(images)
        assert_close(last_terms.sum(1, keepdims=True), stock(convolution, summary, images))


def levels_for(values):
    program = Program(values.shape)
    product = program.product(INPUT, Rows((range(1),), 1))
    histograms = Histograms(program.steps_to(program.gains(product, 1)), np.ones(1))
    for part in values:
        histograms.add(np.broadcast_to(part, values.shape))
    return histograms.levels(1e-6)[1]


def test_levels_cover_even_values_and_clip_a_rare_outlier():
    even = np.linspace(-1, 3, 400_000, dtype=np.float32).reshape(1, 1, -1, 1)
    step, zero = levels_for(even)
    assert (-128 - zero) * step == pytest.approx(-1, abs=0.07)
    assert (127 - zero) * step == pytest.approx(3, abs=0.13)
    even[0, 0, 0] = 6
    step, zero = levels_for(even)
    assert 3 <= (127 - zero) * step < 5.5
