"""The settings in `run.json` and `comparison.json`, and how work that a release began goes on.

Unfinished work resumes only if its settings come out the same. So a setting that a release did
not have is written only when it is not at its default.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from fsnet_tf.data import Split
from fsnet_tf.training.recipes import RECIPES, Recipe
from fsnet_tf.training.start.networks import Network
from fsnet_tf.training.start.plan import Plan

_LATER_FIELDS_OF_A_RECIPE = ("scales", "label_smoothing", "balance", "mobile_rate")
# Every ResNet once had these, and its record had no ratio.
_FIRST_RATIO, _FIRST_RECIPE = 4, "quick"


@dataclass(frozen=True)
class Earlier:
    """`settings` are those that unfinished work recorded, and are empty for new work."""

    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def network(self) -> str | None:
        return self.settings.get("model")

    def ratio_for(self, network: Network) -> float | Literal["auto"]:
        """The default."""
        lacks_one = self.settings and "ratio" not in self.settings
        return _FIRST_RATIO if network.auto_ratio and lacks_one else "auto"

    def recipe_for(self, network: Network) -> str:
        """The default."""
        has_first_rate = self.settings.get("learning_rate") == RECIPES[_FIRST_RECIPE].learning_rate
        return _FIRST_RECIPE if network.auto_ratio and has_first_rate else network.recipe


def run_settings(
    plan: Plan, seed: int, train: Split, validation: Split, earlier: Earlier
) -> dict[str, Any]:
    options = plan.options()
    if isinstance(plan.source, Network):
        ratio = earlier.ratio_for(plan.source)
        if options.get("ratio") == ratio == _FIRST_RATIO:
            del options["ratio"]
    return _settings(plan, options, train, validation) | {"seed": seed}


def comparison_settings(plan: Plan, train: Split, validation: Split) -> dict[str, Any]:
    options = plan.shaping.given() | {**plan.chosen}
    if options.pop("ratio", "auto") == "auto":
        options["ratio"] = "auto"
    return _settings(plan, options, train, validation)


def _settings(
    plan: Plan, options: Mapping[str, Any], train: Split, validation: Split
) -> dict[str, Any]:
    return {
        "model": plan.name,
        **options,
        **plan.limits.given(),
        **{name: value for name, value in plan.wanted.record().items() if value},
        **recipe_settings(plan.recipe),
        "classes": train.class_names,
        "pictures": (len(train), len(validation)),
        "labels": (train.digest(), validation.digest()),
    }


def recipe_settings(recipe: Recipe) -> dict[str, Any]:
    return {
        name: value
        for name, value in asdict(recipe).items()
        if name not in _LATER_FIELDS_OF_A_RECIPE or value != getattr(Recipe, name)
    }
