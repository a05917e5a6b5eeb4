"""Chooses a network, its pictures' size and its recipe, as far as the user has not."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.data import Split
from fsnet_tf.evaluation.class_matching import check_task
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.recipes import Recipe, recipe_named
from fsnet_tf.training.start.given_model import fingerprint
from fsnet_tf.training.start.networks import NETWORKS, Network, network_named
from fsnet_tf.training.start.new_classes import lacks_classes, with_classes_of
from fsnet_tf.training.start.plan import Plan, Shaping
from fsnet_tf.training.start.pretrained import STARTS, Opening, Say
from fsnet_tf.training.start.records import Earlier
from fsnet_tf.training.tasks.classification import picture_shapes

AUTO = "auto"
SIDE_STEP = 16

_LARGEST_SMALL_SIDE = 64
_LARGEST_SIDE = max(shape.side or 0 for network in NETWORKS for shape in network.shapes)
_USUAL_WEIGHTS = 150_000
_RESNET = "resnet20"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user said of a run. `changes` are to the recipe's fields."""

    shaping: Shaping = field(default_factory=Shaping)
    start: str | None = None
    recipe: str | Recipe | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    wanted: WantedFile = field(default_factory=WantedFile)
    limits: Limits = field(default_factory=Limits)

    def plan(self, usual_recipe: str, **choices: Any) -> Plan:
        recipe = recipe_named(self.recipe or usual_recipe).changed(**self.changes)
        return Plan(recipe=recipe, wanted=self.wanted, limits=self.limits, **choices)


def plan_given(given: Predictor, request: Request, split: Split, say: Say) -> Plan:
    """The model gets a new last layer if the data has new classes."""
    check_task(given, split)
    name, recipe = fingerprint(given), "detect-tune" if split.has_boxes else "tune"
    if lacks_classes(given, split):
        given = with_classes_of(given, split, say)
        is_large = min(side or np.inf for side in given.preparation.shape[:2]) > _LARGEST_SMALL_SIDE
        recipe = "photo-tune" if is_large and not split.has_boxes else recipe
    return request.plan(recipe, name=name, source=given, shaping=request.shaping)


def plan_new(name: str, request: Request, split: Split, earlier: Earlier, say: Say) -> Plan:
    """Settles all that needs no export. `name` may be `AUTO`."""
    shaping = request.shaping
    own_side = functools.cache(lambda: int(np.median(picture_shapes(split, _LARGEST_SIDE)[:, :2])))
    if name == AUTO:
        name = _default_network(request, split, own_side, earlier, say)
    network = network_named(name, split.has_boxes)
    if unknown := [x for x in shaping.given() if x != "budget" and not network.takes(x)]:
        raise ValueError(f"The network '{name}' takes no {unknown[0]}.")
    if shaping.ratio == "auto":
        shaping = replace(shaping, ratio=None if shaping.separable else earlier.ratio_for(network))

    start_name = request.start or network.start
    opening = _opening_for(start_name, request, name, network, split, say) if start_name else None
    if network.start and not opening:
        return plan_new("photonet", replace(request, start=None), split, earlier, say)
    recipe, depth, side = earlier.recipe_for(network), None, None
    choices: dict[str, Any] = {"leaner": network.leaner}
    if start_name and opening:
        start = STARTS[start_name]
        recipe, side = start.recipes[network.name], None if network.detects else opening.side
        depth = 1 if network.takes_depth else None
        choices = {"start": start, "chosen": opening.options, "leaner": opening.leaner}
    elif network.shapes:
        weights = shaping.budget * 8 // request.wanted.bits if shaping.budget else _USUAL_WEIGHTS
        _, depth, side = [shape for shape in network.shapes if shape.weights <= weights][-1]
        side = side and min(side, max(1, round(own_side() / SIDE_STEP)) * SIDE_STEP)
    if depth and network.depth is None:
        name, network = f"{network.name}{depth}", replace(network, depth=depth)
    return request.plan(recipe, name=name, source=network, shaping=shaping, side=side, **choices)


def _default_network(
    request: Request, split: Split, own_side: Callable[[], int], earlier: Earlier, say: Say
) -> str:
    """A call with a ResNet's option or recipe gets a ResNet, as does work that began with one."""
    if split.has_boxes:
        return "ssd-small"
    if request.start:
        return next(iter(STARTS[request.start].recipes))
    is_small = min(request.changes.get("size") or np.inf, own_side()) <= _LARGEST_SMALL_SIDE
    usual = "thumbnet" if is_small else "photonet"
    if cause := _asks_for_a_resnet(request, is_small):
        say(
            f"With {cause}, the network is a ResNet-20"
            + ("" if request.recipe else ", and the recipe is 'resnet'")
            + f". To keep the {usual}, which suits these pictures better, add --model {usual}."
        )
    return _RESNET if cause or earlier.network == _RESNET else usual


def _asks_for_a_resnet(request: Request, is_small: bool) -> str:
    """Returns the words for what does, if anything."""
    for option, value in request.shaping.given().items():
        if option != "budget":
            return "--dense" if value is None else f"--{option.replace('_', '-')}"
    if request.recipe is None:
        return ""
    recipe = recipe_named(request.recipe)
    is_ours = recipe.augmentation == "photo" or (is_small and recipe.optimizer == "muon")
    return "" if is_ours else "this recipe"


def _opening_for(
    start_name: str, request: Request, name: str, network: Network, split: Split, say: Say
) -> Opening | None:
    """Returns None if the budget holds too little of the start."""
    start, budget, width = STARTS[start_name], request.shaping.budget, request.shaping.width
    if budget is not None and width is not None:
        raise ValueError(
            "With a pretrained start a budget chooses the width, so give only one of the two. "
            f"Received: budget={budget}, width={width}"
        )
    if network.name not in start.recipes:
        raise ValueError(
            f"This start can begin only {' and '.join(start.recipes)}. "
            f"Received: start={start_name!r}, model={name!r}"
        )
    return start.opening_within(budget, request.wanted.bits, split, say)
