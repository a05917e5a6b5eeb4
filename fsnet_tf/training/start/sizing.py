"""Fits a new network's width, and its pictures' side, to a budget and to limits."""

import functools
from collections.abc import Callable
from dataclasses import replace

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression.budgets.parsing import parse_budget
from fsnet_tf.compression.budgets.widths import WidthSearch, widest_that
from fsnet_tf.training.start.plan import Plan
from fsnet_tf.training.start.planning import SIDE_STEP

_LEAST_SIDE = 32


class Sizing:
    """`build` makes the model of a plan whose width is fixed. `name` is for messages."""

    def __init__(
        self, name: str, plan: Plan, build: Callable[[Plan], keras.Model], progress: Progress
    ) -> None:
        self._name, self._plan, self._build, self._progress = name, plan, build, progress
        self._search = self._search_for(plan)
        self._excesses: dict[str, str] = {}

    def smallest_budget(self) -> int:
        return self._search.smallest_budget()

    def widest(self) -> Plan:
        """Returns the plan with a width in place of its budget. The limits may still be missed."""
        plan, budget = self._plan, self._plan.shaping.budget
        width = 1.0 if budget is None else self._widest_within(budget, self._search)
        if not plan.limits.given() or self._meets_limits(plan, width):
            return plan.shaped(width=width, budget=None)
        if (plan := self._leaner(plan, width)) is not self._plan and budget is not None:
            width = self._widest_within(budget, self._search_for(plan))
        plan, width = self._shrunk(plan, width)
        # How a layer is stored depends on its size, so a smaller network's file can be larger.
        if budget is not None:
            fits = functools.partial(self._search_for(plan).fits, budget=budget)
            width = widest_that(fits, width)
        return plan.shaped(width=width, budget=None)

    def _search_for(self, plan: Plan) -> WidthSearch:
        return WidthSearch(
            self._name, functools.partial(self._model, plan), plan.wanted, self._progress
        )

    def _model(self, plan: Plan, width: float) -> keras.Model:
        return self._build(plan.shaped(width=width, budget=None))

    def _widest_within(self, budget: int, search: WidthSearch) -> float:
        if (start := self._plan.start) and search.fits(start.widest, budget):
            return start.widest
        return search.widest_within(parse_budget(budget))

    def _meets_limits(self, plan: Plan, width: float) -> bool:
        if (key := repr((plan.side, plan.chosen, width))) not in self._excesses:
            self._progress(f"sizing {self._name}: holding the width {width:.2f} to the limits")
            self._excesses[key] = plan.limits.excess_of(self._model(plan, width), plan.wanted)
        return not self._excesses[key]

    def _leaner(self, plan: Plan, width: float) -> Plan:
        """Returns the first leaner shape that meets the limits at this width, or else the last."""
        free = [shape for shape in plan.leaner if not shape.keys() & plan.shaping.given().keys()]
        plans = [replace(plan, chosen={**plan.chosen, **shape}) for shape in free] or [plan]
        return next((own for own in plans if self._meets_limits(own, width)), plans[-1])

    def _shrunk(self, plan: Plan, width: float) -> tuple[Plan, float]:
        """The side and the width give way by the same factor, so that neither becomes tiny."""

        def fits(side: int | None, width: float) -> bool:
            return self._meets_limits(replace(plan, side=side), width)

        if (side := plan.side) is None or plan.recipe.size:
            return plan, widest_that(functools.partial(fits, side), width)
        sides = range(side, min(side, _LEAST_SIDE) - 1, -SIDE_STEP)
        smaller = next((own for own in sides if fits(own, width * own / side)), sides[-1])
        width = widest_that(functools.partial(fits, smaller), width)
        # Where the kernels fill the arena, the side need not have shrunk so far.
        side = next((own for own in sides if own > smaller and fits(own, width)), smaller)
        return replace(plan, side=side), width
