"""Rewrites a converted file's layers, each in the way that was chosen for it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsnet_tf.export.counting import counting
from fsnet_tf.export.forms.codes import Codes, Rounding
from fsnet_tf.export.forms.factored.choice import Choice, Option, choose, unfactored
from fsnet_tf.export.forms.factored.convolution import Convolution, as_convolution, evenly_spaced
from fsnet_tf.export.forms.factored.emission import Weights, replace_operator
from fsnet_tf.export.forms.factored.goal import Goal
from fsnet_tf.export.forms.factored.ranges import Histograms
from fsnet_tf.export.forms.folding import real_bias
from fsnet_tf.export.forms.gather_plan import GatherPlan
from fsnet_tf.export.forms.layer_inputs import geometry_in_file
from fsnet_tf.export.forms.matching import Match, Summary
from fsnet_tf.export.forms.rewrite import expand, gather_plans
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.export.running import as_real, probe

_FEWEST_COUNTED, _MULTIPLY_ADDS_TO_SPEND = 128, 2 * 10**10


class _Site(NamedTuple):
    match: Match
    convolution: Convolution
    first: int  # Where the first filter starts in the summary.


def store_factored(
    file: Any, matches: Sequence[Match], bits: int, rounding: Rounding, goal: Goal
) -> tuple[list[StoredLayer], dict[Summary, Codes], dict[Match, GatherPlan]]:
    """Rewrites the file in place, but for the layers that are to gather, whose plans it returns.

    The matches may include plain layers.
    """
    sites = [site for match in matches if (site := _site_of(file, match))]
    planned, codes = _plan(sites, matches, bits, rounding, goal)
    changed = [site for site in sites if not planned[site.match].keeps_the_operator]
    _replace(changed, [planned[site.match].chosen for site in changed], codes, rounding)

    sharing = [match for match in matches if match.summary.layout.ratio > 1]
    for match in sharing:
        if match not in planned or planned[match].keeps_the_operator:
            expand(match, codes[match.summary])
    plans = {} if goal.for_npu else gather_plans([m for m in sharing if m not in planned])
    layers = [
        codes[match.summary].explain(planned[match].describe(match.summary.name))
        if match in planned
        else unfactored(match.summary.name, match.summary.layout, match in plans)
        for match in matches
    ]
    return layers, codes, plans


def _plan(
    sites: Sequence[_Site], matches: Sequence[Match], bits: int, rounding: Rounding, goal: Goal
) -> tuple[dict[Match, Choice], dict[Summary, Codes]]:
    """A layer that is called twice has one set of codes, of 4 bits if either call packs them."""

    def choices(bits: int) -> dict[Match, Choice]:
        found = choose([site.convolution for site in sites], bits, goal)
        return dict(zip((site.match for site in sites), found, strict=True))

    planned = choices(bits)
    packed = [match for match, choice in planned.items() if choice.chosen.packed]
    unpacked = choices(8) if packed and rounding.refines else planned
    savings = dict.fromkeys((match.summary for match in packed), 0)
    for match in packed:
        savings[match.summary] += unpacked[match].chosen.bytes - planned[match].chosen.bytes
    codes = rounding.codes_for(matches, savings)
    return planned | {m: unpacked[m] for m in packed if codes[m.summary].bits == 8}, codes


def _site_of(file: Any, match: Match) -> _Site | None:
    """Returns None for a layer that can't be factored, or is in a loop, where no probe reaches."""
    spaced = evenly_spaced(match.summary.layout)
    if spaced is None or match.graph.subgraph is not file.subgraphs[0]:
        return None
    layout, first = spaced
    shape, conv = match.graph.shape_of(match.conv.inputs[0]), geometry_in_file(match)
    if conv.rank == 0:
        convolution = as_convolution(layout, shape)
    else:
        pads = conv.padding == "same"
        convolution = Convolution(layout, shape, conv.strides, conv.dilations, pads)
    return _Site(match, convolution, first)


def _replace(
    sites: Sequence[_Site],
    options: Sequence[Option],
    codes: Mapping[Summary, Codes],
    rounding: Rounding,
) -> None:
    weights = [
        _weights_of(site, codes[site.match.summary], option.packed)
        for site, option in zip(sites, options, strict=True)
    ]
    histograms = {
        site: Histograms(option.steps, own.codes)
        for site, option, own in zip(sites, options, weights, strict=True)
        if option.is_factored
    }
    if histograms:
        _count_values(histograms, rounding)
    for site, option, own in zip(sites, options, weights, strict=True):
        graph, conv = site.match.graph, site.match.conv
        step = graph.scales(conv.inputs[0]).item()
        levels = histograms[site].levels(step) if site in histograms else {}
        replace_operator(graph, conv, site.convolution, option.steps, own, levels)


def _count_values(histograms: Mapping[_Site, Histograms], rounding: Rounding) -> None:
    """Every sample runs through the file. A large network's products take too long for them all,
    so beyond the first it counts those that give a layer a larger input than any of the first."""
    graph, samples = next(iter(histograms)).match.graph, rounding.samples
    tensors = {site: int(site.match.conv.inputs[0]) for site in histograms}
    work = sum(histogram.multiply_adds for histogram in histograms.values())
    batch = samples.every.fixed_batch or 1
    always = max(_FEWEST_COUNTED // batch, _MULTIPLY_ADDS_TO_SPEND // work, 1)
    largest = {site: np.zeros(2) for site in histograms}
    on_count = counting(
        rounding.on_step, "calibrating the factored layers", len(samples.every.samples)
    )
    for number, values in enumerate(probe(graph, [*tensors.values()], samples.fit, samples.unseen)):
        on_count(number * batch)
        for site, tensor in tensors.items():
            images = as_real(graph, tensor, values[tensor]).reshape(site.convolution.input_shape)
            sizes = np.array([np.abs(images).max(), np.vdot(images, images)])
            if number < always:
                largest[site] = np.maximum(largest[site], sizes)
            if number < always or (sizes > largest[site]).any():
                histograms[site].add(images)


def _weights_of(site: _Site, codes: Codes, packed: bool) -> Weights:
    match, values = site.match, np.roll(codes.values, -site.first)
    return Weights(values, match.gains * codes.steps, real_bias(match.graph, match.conv), packed)
