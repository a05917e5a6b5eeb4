"""Finds the contenders' widths."""

from collections.abc import Mapping

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.parsing import too_small
from fsnet_tf.data import Split
from fsnet_tf.training.start.building import plain_task
from fsnet_tf.training.start.plan import Plan
from fsnet_tf.training.start.sizing import Sizing


def widest_of(
    plans: Mapping[str, Plan], budget: int, split: Split, progress: Progress
) -> dict[str, Plan]:
    """Returns each contender's plan with its width, or refuses before any of them trains."""

    def build(plan: Plan) -> keras.Model:
        return plain_task(plan, split).model

    sizings = {name: Sizing(name, plan, build, progress) for name, plan in plans.items()}
    least = {name: sizing.smallest_budget() for name, sizing in sizings.items()}
    if too_large := [name for name, size in least.items() if size > budget]:
        raise too_small(budget, ", ".join(too_large), "at this depth", max(least.values()))
    widest = {name: sizing.widest() for name, sizing in sizings.items()}
    for name, plan in widest.items():
        if plan.limits.given() and (excess := plan.limits.excess_of(build(plan), plan.wanted)):
            raise ValueError(f"At its smallest for these settings, {name} {excess}")
    return widest
