"""Stores a converted file's layers in the form that was asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fsnet_lite.support.arguments import one_of
from fsnet_tf.export.custom.choice import CustomLayer
from fsnet_tf.export.forms.codes import Rounding
from fsnet_tf.export.forms.factored.goal import Goal
from fsnet_tf.export.forms.factored.storing import store_factored
from fsnet_tf.export.forms.for_the_kernel import store_for_the_kernel
from fsnet_tf.export.forms.gather_plan import GatherPlan
from fsnet_tf.export.forms.matching import Match, Summary, find_matches
from fsnet_tf.export.forms.rewrite import expand, gather, gather_plans
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.export.graph import Graph
from fsnet_tf.summary.four_bits import check_bits

FORMS = ("compact", "expanded", "factored", "custom")


@dataclass(frozen=True)
class Storage:
    """Names of layers.

    Attributes:
        missed: FS layers that the converter altered, so that they stay as it stored them.
        untuned: layers that were rounded to 4 bits without having been trained for that.
        custom: not names, but the shared codes of the layers that will become our operator.
        passes_errors: whether any layer's rounding errors were passed on.
    """

    layers: tuple[StoredLayer, ...]
    gathered: tuple[str, ...]
    missed: tuple[str, ...]
    untuned: tuple[str, ...] = ()
    custom: tuple[CustomLayer, ...] = ()
    passes_errors: bool = False


def check_form(form: str, bits: int) -> None:
    one_of(form, FORMS, "form")
    if check_bits(bits) == 4 and form not in ("factored", "custom"):
        raise ValueError(
            f'A {form} file holds only 8-bit weights: use form="factored" for 4 bits. '
            f"Received: form={form!r}, bits={bits}"
        )


def store_layers(
    file: Any,
    summaries: Sequence[Summary],
    form: str,
    bits: int,
    rounding: Rounding,
    goal: Goal,
) -> tuple[Storage, Callable[[], None]]:
    """Rewrites the unpacked file in place. For the factored form its shapes must be fixed.

    Every kernel is still a constant then, so that the file runs fast while its biases are
    corrected. The function that is returned makes the gathered layers gather.
    """
    matches, unmatched = find_matches(Graph.all_of(file), summaries)
    layers: list[StoredLayer] = []
    custom: list[CustomLayer] = []
    plans: dict[Match, GatherPlan] = {}
    if form == "custom":
        layers, codes, custom = store_for_the_kernel(matches, bits, rounding)
    elif form == "factored":
        layers, codes, plans = store_factored(file, matches, bits, rounding, goal)
    else:
        codes = rounding.codes_for(matches, {})
        for match in matches:
            expand(match, codes[match.summary])
        plans = gather_plans(matches) if form == "compact" else {}
    storage = Storage(
        layers=tuple(layers),
        gathered=tuple(dict.fromkeys(match.summary.name for match in plans)),
        missed=tuple(summary.name for summary in unmatched if summary.layout.ratio > 1),
        untuned=tuple(x.name for x, own in codes.items() if own.bits == 4 and not own.is_exact),
        custom=tuple(custom),
        passes_errors=any(own.passes_errors for own in codes.values()),
    )
    return storage, lambda: gather(plans, codes)
