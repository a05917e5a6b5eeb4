"""A new network, as the start of a run: fitted to its budget and limits."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.compression.budgets.parsing import parse_budget
from fsnet_tf.compression.budgets.ratios import convolutions_of, ratios_within, with_ratios
from fsnet_tf.compression.budgets.widths import WidthSearch, widest_that
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.training.start.network_choice import SIDE_STEP, Choice
from fsnet_tf.training.tasks.base import Task
from fsnet_tf.training.tasks.networks import has_width

_LEAST_SIDE = 32
# Above this, new stages outgrow the pretrained ones that they stand on.
_WIDEST_ON_PRETRAINED = 2.0


def task_of_new(
    make: Callable[..., Task],
    choice: Choice,
    wanted: WantedFile,
    limits: Limits,
    seed: int,
    progress: Progress,
    say: Callable[[str], None],
) -> Task:
    """`make` takes a network's name, the options for its builder, and the side of its pictures."""
    name, options, side = choice.name, dict(choice.options), choice.size
    budget = options.pop("budget", None)
    if "width" in options or not has_width(name):
        at_side = functools.partial(make, side=side)
        if budget is None:
            return at_side(name, options)
        return _with_ratios_within(budget, wanted, at_side, name, options, progress, say)
    if budget is None and not limits.given():
        return make(name, options, side)

    def build(side: int | None, width: float) -> keras.Model:
        return make(name, options | {"width": width}, side).model

    def meets_limits(side: int | None, width: float) -> bool:
        progress(f"sizing {name}: holding the width {width:.2f} to the limits")
        return not limits.excess_of(build(side, width), wanted)

    def search_at(side: int | None) -> WidthSearch:
        return WidthSearch(name, functools.partial(build, side), wanted, progress)

    width = 1.0 if budget is None else _widest_within(budget, search_at(side), options)
    if limits.given():
        side, width = _shrunk(functools.cache(meets_limits), side, width)
        # How a layer is stored depends on its size, so a smaller network's file can be larger.
        if budget is not None:
            width = widest_that(functools.partial(search_at(side).fits, budget=budget), width)
    within = "the limits" if limits.given() else f"{budget:,} bytes"
    say(f"The widest {name} within {within} has the width {width}.")
    keras.utils.set_random_seed(seed)  # So that the run is the one that this width gives.
    return make(name, options | {"width": width}, side)


def _widest_within(budget: int, search: WidthSearch, options: Mapping[str, Any]) -> float:
    if "pretrained_blocks" in options and search.fits(_WIDEST_ON_PRETRAINED, budget):
        return _WIDEST_ON_PRETRAINED
    return search.widest_within(parse_budget(budget))


def _shrunk(
    fits: Callable[[int | None, float], bool], side: int | None, width: float
) -> tuple[int | None, float]:
    """The side and the width give way by the same factor, so that neither becomes tiny."""
    if side is None:
        return None, widest_that(functools.partial(fits, None), width)
    sides = range(side, min(side, _LEAST_SIDE) - 1, -SIDE_STEP)
    smaller = next((own for own in sides if fits(own, width * own / side)), sides[-1])
    width = widest_that(functools.partial(fits, smaller), width)
    # Where the kernels fill the arena, the side need not have shrunk so far.
    return next((own for own in sides if own > smaller and fits(own, width)), smaller), width


def _with_ratios_within(
    budget: int,
    wanted: WantedFile,
    make: Callable[..., Task],
    name: str,
    options: dict[str, Any],
    progress: Progress,
    say: Callable[[str], None],
) -> Task:
    if (ratio := options.get("ratio", "auto")) != "auto":
        raise ValueError(
            f"The width of this {name} is fixed, so the budget has to choose its ratios. "
            f"Received: budget={budget}, ratio={ratio}"
        )
    task, layout = make(name, options | {"ratio": None}), options.get("layout", "aligned")
    convolutions = convolutions_of(task.model)
    ratios = ratios_within(budget, wanted, task.model, convolutions, layout, None, progress)
    say(
        f"To fit {budget:,} bytes, {len(ratios)} of {len(convolutions)} convolutions are FS layers."
    )
    task.model = with_ratios(task.model, ratios, layout)
    if ratios:
        task.model.name = f"fs_{task.model.name}"
    return task
